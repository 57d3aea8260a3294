# What a table's headers mean, for rosters, networks and logs (epigym/readers/tables/meanings.py).
#
# A header is split into lower-case words, without accents, numbers or fillers. It fits a phrase if it has
# each of the phrase's terms, in any order, and no other word. A closing "..." allows other words, a|b is
# either word, and $name is any word of that set. The first meaning that fits is the column's, and an
# earlier phrase is the better fit; those joined by / are as good as each other.
# `unless` lists words that rule a meaning out. `holds: dates` asks for
# dates in the cells.
format: 1
fillers: of the a an at to in on for de du des s
sets:
  role: person student pupil child resident patient employee member user individual
  other_role: staff case subject participant client worker carer guest inmate hcw pt volunteer teacher
  id: id number no nr num identifier code ref
  group: >-
    group class household family ward edge classroom homeroom section course form club team department office
    shift room floor unit wing house dorm bus table dining activity cohort school workplace sheet
  groups: groups classes clubs teams courses sections shifts wards activities
  # Used only where no column has one of the words above.
  other_group: >-
    hospital facility site building block bay dormitory bedroom corridor apartment flat cabin deck location
    area dept division pod bubble squad hh zimmer klasse gruppe station classe chambre groupe
  year_group: grade year level yeargroup
  about_group: size count teacher risk
  # A room's number may be used again in each wing.
  inner_place: room bedroom bay table flat apartment cabin dorm class classroom form
  outer_place: wing floor unit ward house building block site school facility sheet
  # Other tables' 0 and 1 are no and yes, but these can be floor 0 and floor 1.
  numbered: floor level storey class group household family ward wing unit room
  # A yes/no column that ends in one of these is a group even beside a column of groups.
  gathering: club team bus activity
  personal: >-
    age sex gender male female birth dob born email mail phone address note notes comment comments role active
    consent dementia diabetes diabetic dnr jab vaccine allergy allergies allergic allergen allergens
  symptom: >-
    symptom symptoms symptomatic sx fever febrile cough coughing throat headache myalgia fatigue dyspnea dyspnoea
    breath sob vomiting vomit diarrhea diarrhoea nausea chills anosmia smell taste rash coryza congestion runny
  isolation: isolation isolated isolating isolate quarantine quarantined precautions exclusion excluded
  end: end ended ends until stop stopped last lifted release released off
  test: test tested testing pcr lfd lft rat antigen rapid naat swab swabbed covid sars flu influenza lab
  pair: id node vertex person user student individual actor name ind participant agent member tag p m v n
  contact: contact contacts friend partner neighbour neighbor peer infector met
  kind: status role type c
  when: date time datetime timestamp dt day datum fecha

meanings:
  person:
    - person / person id
    - id / id number / $role|staff id|number|no
    - $role|people|node
    - name / full|$role name
    - $other_role $id|name
    - $role $id ...
    - mrn|upn|uid|pid|nhs|chi|urn|badge|payroll|sis $id
    - mrn|upn|uid|pid|chi|urn|username|nom|nombre|who|names|residents|patients|students|pupils
    - medical record ...
    - $other_role
    - $role|$other_role name ...
  first_name: [first|given|christian name|names ..., forename|forenames|firstname|vorname|prenom|fname ...]
  last_name: [last|family|second name ..., surname|lastname|nachname|apellido|lname ...]
  other_date:
    phrases: [birth|dob|born|birthdate|birthday|modified|updated|expiry|expires|exposure|exposed|infection|due ...]
  recovered_date:
    holds: dates
    phrases: [$symptom|illness $end ..., recovered|recovery|resolved|resolution ...]
  onset_date:
    holds: dates
    phrases: [onset|prodrome|dateonset ..., $symptom|ill|illness|sick|unwell ...]
  released_date:
    holds: dates
    phrases: [$isolation $end ..., cleared|deisolated ..., release|released $when]
  quarantined_date:
    holds: dates
    phrases: [$isolation ...]
  vaccinated_date:
    holds: dates
    phrases: [vaccinated|vaccination|vaccine|dose|booster|jab ...]
  joined_again_date:
    holds: dates
    phrases: [return|returned|readmitted|readmission|back ..., hospital discharge|discharged ...]
  absent_date:
    holds: dates
    phrases: [hospital|hospitalised|hospitalized|hospitalisation|hospitalization|absent|absence|away ...]
  left_date:
    holds: dates
    unless: $test sample specimen term annual sick maternity week shift time
    phrases:
      - left|leaving|leave|leaver|discharge|discharged|death|died|deceased|dod|deathdate|exit|departure ...
      - end|ended|termination|terminated|withdrawal|withdrawn ...
      - moved out ...
  joined_date:
    holds: dates
    unless: $test sample specimen term
    phrases: [joined|joining|admission|admitted|admit|arrival|hire|hired|enrolled ..., start|begin $when]
  outcome_date:
    holds: dates
    phrases: [outcome ...]
  positive_date:
    holds: dates
    phrases: [positive|pos|confirmed|confirmation|diagnosis|diagnosed ...]
  negative_date:
    holds: dates
    phrases: [negative|neg ...]
  result_date:
    holds: dates
    phrases:
      - result|results|resulted released|reported|received ...
      - result|results|resulted ...
      - report|reported|authorised|authorized|verified|issued|notified|notification|completed ...
  sample_date:
    holds: dates
    phrases:
      - collected|collection|collect|taken|sampled|sampling|swabbed|drawn|obtained ...
      - sample|specimen|swab|spec $when
      - $test $when
      - $test|sample|specimen|retest|received|ordered|performed ...
  date: [date, day|when|datum|fecha, datetime|timestamp, date time, event|shift|rota|visit|work|entry|log date]
  time: [t|time, contact|start time, time step|stamp|s|sec|seconds, timestep]
  pool: [pool, pool $id]
  symptoms:
    unless: days duration onset date history
    phrases: [$symptom ..., ill|sick|unwell]
  event: [event, event type|name, action]
  outcome: [outcome]
  result:
    unless: date time status id code units unit ct comment comments note notes by days
    phrases: [result|results|ergebnis|resultat|resultado ..., $test outcome ..., interpretation|finding ...]
  result_code: [result|results code ...]
  positive: [positive|confirmed|detected, positive|confirmed $test|case]
  test_name: [test|assay|analyte|target|pathogen|organism|virus, test|assay name|type|performed|ordered ...]
  # These hold results only if their cells say so.
  maybe_result: [$test|cov ..., value]
  status: [status, $role|$other_role|enrolment|enrollment|employment|current|residency status]
  active: [active|current|enrolled, is active|current]
  gone: [left|discharged|deceased|died|dead|inactive|leaver]
  weight: [weight|weights|w, duration|minutes|seconds|hours ..., count|contacts|frequency|strength]
  group_kind: [kind|type, group kind|type]
  shift: [shift|shifts|duty ...]

# Headers of the two people of a contact. So are two that differ only in 1 and 2, a and b, or i and j.
pairs:
  - i j
  - u v
  - a b
  - source target
  - src dst
  - from to
  - from_id to_id
  - source_id target_id
  - from_node_id to_node_id
  - ego alter
  - infector infectee
  - sender receiver
  - sender recipient
