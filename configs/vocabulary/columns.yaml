# What a table's headers mean, for rosters, networks and logs (epigym/readers/tables/meanings.py).
#
# A header is split into lower-case words, without accents, numbers or fillers. It fits a phrase if it has
# each of the phrase's terms, in any order, and no other word. A closing "..." allows other words, a|b is
# either word, and $name is any word of that set. The first meaning that fits is the column's, and an
# earlier phrase is the better fit; those joined by / are as good as each other.
# `unless` lists words that rule a meaning out. `holds` asks for dates or numbers in the cells.
format: 1
fillers: of the a an at to in on for de du des del la s
sets:
  role: person student pupil child resident patient employee member user individual paciente
  other_role: staff case subject participant client worker carer guest inmate hcw pt pat emp volunteer teacher
  id: id number no nr num identifier code ref
  group: >-
    group class household family ward edge classroom homeroom section course form club team department office
    shift room floor unit wing house dorm bus table dining activity cohort school workplace sheet
  groups: groups classes clubs teams courses sections shifts wards activities
  # Used only where no column has one of the words above.
  other_group: >-
    hospital facility site building block bay dormitory bedroom corridor apartment flat cabin deck location
    area dept division pod bubble squad compound hh hhid hhno famid zimmer klasse gruppe station classe chambre groupe
  # A group only as the whole header, and where no other column is the class: `Reg` is a school's class, and `Reg no` is an id.
  whole_group: reg tutor
  from_zero: floor storey level grade year  # 0 is one of these, and no code for a missing value
  year_group: grade year level yeargroup
  # Members may be numbered within one of these, so that only the pair is an id.
  household: household hh hhid hhno family famid home house dwelling compound
  # A header with one of these in it says something about a group, or names one that never meets.
  about_group: size count teacher risk income blood ethnic social_class previous discharge destination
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
  # Without a word for a group beside them, these say something of the person too.
  trait: >-
    infected infection infections inf index vac vacc vax hospitalised hospitalized smoker smoking pregnant immune
    diagnosis job occupation title relation relationship ethnicity race language diet gp doctor consultant nationality
  # One person may have a row for each of these.
  occasion: visit wave round week day date time datetime timestamp
  # What one person cannot have two of.
  fixed: age sex gender birth dob born birthdate birthday mrn upn nhs
  symptom: >-
    symptom symptoms symptomatic sx fever febrile cough coughing throat headache myalgia fatigue dyspnea dyspnoea
    breath sob vomiting vomit diarrhea diarrhoea nausea chills anosmia smell taste rash coryza congestion runny
    symptome symptomes sintomas
  isolation: isolation isolated isolating isolate quarantine quarantined precautions exclusion excluded
  end: end ended ends until stop stopped last lifted release released off ceased discontinued
  kind_of_test: test tested testing pcr lfd lft rat antigen rapid naat swab swabbed lab
  test: >-
    test tested testing pcr lfd lft rat antigen rapid naat swab swabbed lab covid sars flu flua flub influenza rsv norovirus
    qpcr culture
  pair: id node vertex person user student individual actor name ind participant agent member tag numeric p v n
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
    - mrn|upn|uid|pid|chi|urn|username|nom|nombre|bewohner|who|names|residents|patients|students|pupils
    - medical record ... / $role|$other_role mrn ... / hospital|record $id
    - $other_role
    - $role|$other_role name ...
  first_name: [first|given|christian name|names ..., forename|forenames|firstname|vorname|prenom|fname ...]
  last_name: [last|family|second name ..., surname|lastname|nachname|apellido|apellidos|lname ...]
  other_date:
    phrases:
      - birth|dob|born|birthdate|birthday|geb|geburtsdatum|naissance|nacimiento ...
      - modified|updated|expiry|expires|exposure|exposed|exp|infection|due ...
  reference: [ref|reference|normal range|interval|value ..., expected ...]
  recovered_date:
    holds: dates
    phrases: [$symptom|illness $end ..., recovered|recovery|resolved|resolution|well ...]
  onset_date:
    holds: dates
    phrases: [onset|prodrome|dateonset|symptombeginn|erkrankungsbeginn ..., $symptom|ill|illness|sick|unwell ...]
  released_date:
    holds: dates
    phrases: [$isolation $end ..., cleared|deisolated ..., return|returned|back work|school ..., release|released $when]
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
    phrases: [hosp|hospital|hospitalised|hospitalized|hospitalisation|hospitalization|absent|absence|away ...]
  left_date:
    holds: dates
    unless: $test sample specimen term annual sick maternity week shift time
    phrases:
      - left|leaving|leave|leaver|discharge|discharged|death|died|deceased|dod|deathdate|exit|departure ...
      - termination|terminated|withdrawal|withdrawn ...
      - end|ended / end|ended|enddate $when / end $role|contract|employment|enrolment|enrollment|stay|placement ...
      - moved out ...
  joined_date:
    holds: dates
    unless: $test sample specimen term time
    phrases: [joined|joining|admission|admitted|admit|arrival|hire|hired|enrolled ..., start|begin $when]
  outcome_date:
    holds: dates
    phrases: [outcome ...]
  positive_date:
    holds: dates
    phrases: [positive|pos|confirmed|confirmation|diagnosis|diagnosed|diag ...]
  negative_date:
    holds: dates
    phrases: [negative|neg ...]
  result_date:
    holds: dates
    phrases:
      - result|results|resulted released|reported|received ...
      - result|results|resulted|befunddatum|resultat|resultado ...
      - report|reported|reporting|authorised|authorized|verified|issued|completed ...
      - notified|notification / notified|notification $when
  sample_date:
    holds: dates
    phrases:
      - collected|collection|collect|coll|taken|sampled|sampling|swabbed|drawn|obtained ...
      - abnahme|abnahmedatum|entnahme|entnahmedatum|prelevement|muestra ...
      - sample|specimen|swab|spec $when
      - $test $when
      - $test|sample|specimen|retest|received|recv|ordered|performed ...
  date: [date, day|when|datum|fecha, datetime|timestamp, date time, event|shift|rota|visit|work|entry|log date]
  time: [t|time, contact|start time, time stamp|s|sec|seconds]
  step: [time step, timestep|step|frame|round]
  pool: [pool, pool $id]
  symptoms:
    unless: days duration onset date history
    phrases: [$symptom ..., ill|sick|unwell]
  event: [event, event type|name, action]
  outcome: [outcome]
  result:
    unless: date time status id code units unit ct flag value comment comments note notes by days
    phrases: [result|results|befund|ergebnis|resultat|resultado ..., $test outcome ..., interpretation|finding ...]
  result_code: [result|results code|value ...]
  result_status: [result|results|test|correction|report status ...]
  ct:
    holds: numbers
    unless: date control ic rnase rnasep rp ms cutoff cut
    phrases: [ct|cq|ctt|ctvalue|ctval|gene|orf|rdrp ..., cycle|cycles threshold ...]
  viral_load:
    holds: numbers
    phrases: [viral|virus load ..., copies|vl ...]
  positive: [positive|confirmed|detected, positive|pos|confirmed|detected $test|case|pathogen|organism]
  test_name:
    - test|assay|analyte|target|pathogen|organism|virus|condition|disease|component|description
    - test|assay|component|analyte|order name|type|description|performed|ordered ...
  # These hold results only if their cells say so.
  maybe_result: [$test|cov ..., value ...]
  classification: [classification ..., case type|def|definition|category]
  status: [status, $role|$other_role|enrolment|enrollment|employment|current|residency status]
  active: [active|current|enrolled, is active|current]
  gone: [left|discharged|deceased|died|dead|inactive|leaver]
  weight: [weight|weights|w, edge|link|tie weight, duration|minutes|seconds|hours ..., count|contacts|frequency|strength]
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
  - actor recipient
  - caller callee
  - case_id contact_id
  - case contact
  - index_case contact
  - index_case contact_name
  - case_name contact_name
