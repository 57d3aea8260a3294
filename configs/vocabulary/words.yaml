# What the words in cells mean. Case, accents, punctuation and a closing remark in brackets do not matter.
format: 1

# Dropped from a cell that is not found as it stands: "SARS-CoV-2 RNA not detected" is "not detected".
fillers: >-
  sars cov cov2 2 sarscov2 covid covid19 19 coronavirus influenza flu rsv norovirus virus rna antigen ag pcr rt
  lfd lft rat rapid lateral flow naat test tested result results swab sample specimen for is was has home self
  by poc qpcr culture molecular nasal saliva x2

# The words that name each disease, for logs with tests of several. Beside one, its type is dropped too.
diseases:
  covid: covid sars sarscov ncov
  influenza: influenza flu flua flub
  rsv: rsv syncytial
  norovirus: norovirus noro
  strep: strep streptococcus
  rhinovirus: rhinovirus
  adenovirus: adenovirus
  metapneumovirus: metapneumovirus hmpv
  parainfluenza: parainfluenza
types: a b gi gii h1 h3 h1n1 h3n2 pdm09

# A lab's status of a row that should not count.
withdrawn: removed deleted retracted entered_in_error duplicate

events:
  positive: >-
    pos, +, +ve, detected, reactive, confirmed, confirmed case, confirmed positive, lab confirmed, presumptive positive,
    presumptive pos, weak positive, weakly positive, low positive, faint positive, positiv, positif, positivo,
    nachgewiesen, detecte, detectado,
    10828004, 260373001, 720735008, 462371000124108, 1240581000000104, 1322781000000102
  negative: >-
    neg, -, -ve, −, –, not detected, notdetected, undetected, none detected, non detected, non reactive, nonreactive,
    not reactive, presumptive negative, no detected, negativ, negatif, negativo, nicht nachgewiesen, non detecte,
    no detectado, 260385009, 260415000, 895231008, 1240591000000102,
    1322791000000100
  void: >-
    invalid, inconclusive, indeterminate, equivocal, unclear, unreadable, insufficient, inadequate, unsatisfactory,
    rejected, cancelled, canceled, failed, error, spoiled, spoilt, leaked, lost, no result, not processed, qns,
    tnp, not performed, leaked in transit, ungultig, ininterpretable, indeterminado,
    could not be read, inhibitory, undetermined, 419984006, 455371000124106, 82334004, 42425007, 125154007, 373121007
  tested: >-
    pending, sampled, swabbed, awaiting, awaited, awaiting result, result pending, requested, in progress, sent, sent to lab,
    collected, swab taken, sample taken
  symptoms: >-
    symptom, symptomatic, sick, ill, unwell, onset, symptom onset, onset of symptoms, suspected, suspect, probable, possible,
    sx, still unwell, still ill
  recovered: recover, recovery, resolved, symptoms resolved, symptoms ended, symptom free, well, better
  quarantined: quarantine, isolated, isolation, isolating, in quarantine, in isolation, self isolating, iso
  released: release, cleared, out of isolation, isolation ended, end of isolation, deisolated
  returned: return  # both released and joined
  vaccinated: vaccination, vaccine, booster, boosted
  left: >-
    leaver, discharged, discharge, died, death, dead, deceased, passed away, rip, moved, moved out, transferred,
    transferred out, resigned, terminated, retired, dismissed, withdrawn, withdrew, graduated, exited, departed,
    voluntarily terminated, terminated for cause, inactive, former, ended, archived, tobedeleted
  joined: >-
    join, joiner, admitted, admission, new admission, new, arrived, arrival, moved in, transferred in, started,
    starter, new starter, hired, enrolled, readmitted, readmission, back, present, returned from hospital,
    back from hospital, returned from leave, returned to work
  absent: >-
    absence, away, off, leave, on leave, annual leave, maternity leave, sick leave, leave of absence, hospital leave,
    holiday, on holiday, vacation,
    hospital, in hospital, hospitalised, hospitalized, admitted to hospital, transferred to hospital, sent to hospital
  ignore: >-
    not tested, untested, not done, no test, nt, refused, declined, not required, unknown, unk, u, ?, n/a, na, #n/a,
    none, null, nan, --, —, missing, not recorded, not applicable, active, current, alive,
    not swabbed, ongoing, tbc, tbd, invalid date, ., discarded, not a case

# In a column of symptoms. A cell with one of these words has symptoms, unless a denial comes before it.
symptoms: >-
  cough coughing fever febrile feverish pyrexia temp temperature throat headache myalgia ache aches aching fatigue
  tired tiredness lethargy lethargic malaise dyspnea dyspnoea breath breathless breathlessness sob wheeze wheezing
  vomiting vomit diarrhea diarrhoea nausea chills anosmia ageusia smell taste rash coryza coryzal congestion runny
  sneezing cold flu ili confusion confused delirium appetite pain cramps mild moderate severe symptomatic symptoms
  sick ill unwell
denials: no not none nil denies denied without asymptomatic asx presymptomatic afebrile well resolved free

# Numbers that studies use for "no value". One is asked about if it lies far from its column's others, or is too frequent.
codes: 0 -1 -2 -7 -8 -9 -99 -999 -9999 77 88 97 98 99 777 888 997 998 999 8888 9998 9999 99999 999999

# In a column of Ct values, where nothing was found.
no_ct: undetermined undet nd no_ct no_cq not_amplified no_amplification

# In a roster, in place of a person.
vacancies: vacant vacancy empty unoccupied

# In a rota.
days_off: >-
  off, d/o, do, o, day off, rest, rest day, rd, r/d, a/l, al, annual leave, leave, hol, holiday, sick, s/l, mat, pto,
  vac, absent, no, 0
