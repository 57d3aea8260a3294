"""Logs as labs and outbreak teams keep them."""

from datetime import date

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epigym import InputError
from epigym.readers.logs.log import read_log
from epigym.readers.options import LogOptions
from epigym.readers.register import Register
from epigym.readers.tables.vocabulary import event_of, has_symptoms

IDS = ["K01", "K02", "K03", "K05", "K06"]
REGISTER = Register(aliases=[("Una Holt", "K01"), ("Vic Moss", "K02"), ("4857773456", "K03")])


@pytest.fixture
def read(tmp_path):
    def run(*texts, **options):
        paths = [tmp_path / f"log{number}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
        return read_log(paths, IDS, LogOptions(today=date(2026, 5, 20), **options), REGISTER)

    return run


def said(log):
    """Each entry as `DAY-OF-MAY PERSON EVENT`, then the sample's day if that is earlier."""
    return "; ".join(
        f"{when.day} {IDS[person]} {event}" + (f" of {sampled.day}" if sampled and sampled != when else "")
        for when, person, event, _, sampled in log.entries
    )


LAYOUTS = {
    "lab export": (
        "Accession No,Patient ID,DOB,Collected,Received,Reported,Test Name,Result,Result Status\n"
        "9,K01,01/02/1940,5/13/2026 8:05 AM,5/13/2026 16:00,5/14/2026 09:00,PCR,SARS-CoV-2 RNA Detected,F\n"
        "10,K02,01/02/1941,5/13/2026 8:10 AM,5/13/2026 16:00,,PCR,,P\n",
        "13 K02 tested; 14 K01 positive of 13",
    ),
    "codes and HL7 times": (
        "patient_id,patient_last_name,patient_dob,order_test_date,specimen_collection_date,test_result_date,"
        "test_result,test_result_status,symptomatic_for_disease,illness_onset_date,testing_lab_name\n"
        "K01,A,19400201,20260512,202605130805-0500,20260514090000,260373001,F,Y,20260511,Lab\n"
        "K02,B,19400201,20260512,202605130805-0500,20260514090000,260415000^Not detected^SCT,F,UNK,,Lab\n"
        "K03,C,19400201,20260512,202605130805-0500,20260514090000,455371000124106,F,N,,Lab\n",
        "11 K01 symptoms; 14 K01 positive of 13; 14 K02 negative of 13; 14 K03 void of 13",
    ),
    "times in columns of their own": (
        "Resident,Sample date,Sample time,Result date,Result time,Result\nK01,2026-05-03,09:10,2026-05-04,17:00,+ve\n",
        "4 K01 positive of 3",
    ),
    "line list": (
        "Outbreak line list\nHome: Larch House\n\n"
        "Case no,Resident name,Room,Date of onset,Fever (Y/N),Cough,Date swabbed,Result,"
        "Isolation end date,Date of death\n"
        '1,"Holt, Una",4,13/05/2026,Y,N,14/05/2026,Positive,19/05/2026,\n'
        "2,vic moss,5,15/05/2026,N,Y,,Not tested,,17/05/2026\n3,,,,,,,,,\n",
        "13 K01 symptoms; 14 K01 positive; 15 K02 symptoms; 17 K02 left; 19 K01 released",
    ),
    "onsets alone": ("id,onset\nK01,2026-05-03\nK02,\n", "3 K01 symptoms"),
    "outcomes": (
        "case_id,date_of_infection,date_of_onset,date_of_hospitalisation,date_of_outcome,outcome,gender\n"
        "K01,2026-05-01,2026-05-04,2026-05-06,2026-05-09,Death,f\nK02,NA,2026-05-05,NA,2026-05-11,Recover,m\n"
        "K03,NA,2026-05-06,NA,NA,NA,m\n",
        "4 K01 symptoms; 5 K02 symptoms; 6 K01 absent; 6 K03 symptoms; 9 K01 left; 11 K02 recovered",
    ),
    "a result dated by its onset": (
        "id,onset date,lab result\nK01,3 May 2026,pos\n",
        "3 K01 positive; 3 K01 symptoms",
    ),
    "date of a positive": (
        "Name,Symptoms started,Date tested positive\nUna Holt,asymptomatic,2026-05-04\n",
        "4 K01 positive",
    ),
    "several tests in a row": (
        "id,LFD date,LFD result,PCR date,PCR result\nK01,2026-05-03,neg,2026-05-05,pos\nK02,2026-05-04,neg,,\n",
        "3 K01 negative; 4 K02 negative; 5 K01 positive",
    ),
    "numbered tests": (
        "id,Test date 1,Result 1,Test date 2,Result 2\nK01,2026-05-03,neg,2026-05-05,pos\n",
        "3 K01 negative; 5 K01 positive",
    ),
    "a column per day": (
        "Name,Wing,Wed 13/05,Thu 14/05,Fri 15/05\nUna Holt,A,neg,-,POS\nVic Moss,A,symptoms,symptoms; void,away\n",
        "13 K01 negative; 13 K02 symptoms; 14 K02 symptoms; 14 K02 void; 15 K01 positive; 15 K02 absent",
    ),
    "signs per day": ("id,2026-05-03,2026-05-04\nK01,-,+\n", "3 K01 negative; 4 K01 positive"),
    "symptom words": (
        'date,id,result,symptoms\n2026-05-03,K01,neg,"no fever, dry cough"\n2026-05-03,K02,neg,denies cough\n'
        "2026-05-06,K01,,none\n",
        "3 K01 negative; 3 K01 symptoms; 3 K02 negative; 6 K01 recovered",
    ),
    "a tick for each symptom": (
        "Date,Staff ID,Fever,Cough\n2026-05-03,K01,no,yes\n2026-05-03,K02,no,no\n",
        "3 K01 symptoms",
    ),
    "yes or no for positive": (
        "date,id,Positive?\n2026-05-03,K01,1\n2026-05-03,K02,0\n",
        "3 K01 positive; 3 K02 negative",
    ),
    "named after the test": (
        "Date,NHS number,COVID-19\n2026-05-03,485 777 3456,Negative\n",
        "3 K03 negative",
    ),
    "first and last names": (
        "Surname,Forename,Test date,Test outcome\nMoss,Vic,2026-05-03,Unclear\n",
        "3 K02 void",
    ),
    "an unknown header for people": ("Bewohner,Datum,Ergebnis\nK01,03.05.2026,positiv\n", "3 K01 positive"),
    "blank dates that another column has": (
        "id,order_test_date,collection_date,test_result_date,date_result_released,test_result,onset\n"
        "K01,2026-05-01,2026-05-02,2026-05-03,2026-05-04,pos,\nK02,2026-05-01,,2026-05-03,,neg,\n",
        "3 K02 negative of 1; 4 K01 positive of 2",
    ),
    "a band above the header, which says how dates are written": (
        "Line list\nLarch House\nCase,Signs and symptoms,,Outcome during outbreak\n"
        "Name,Onset date (mm/dd),Date of collection,Died (Y/N)\nUna Holt,05/03,05/04,Y\n",
        "3 K01 symptoms; 4 K01 left; 4 K01 tested",
    ),
    "outcomes without a column of dates": (
        "id,Onset,Swab date,Result,Date symptoms ceased,Outcome\n"
        "K01,13/05/26 2200,14/05/26,pos,ongoing,Died 18/05/26\nK02,13/05/26 am,14/05/26,neg,see GP,Recovered\n",
        "13 K01 symptoms; 13 K02 symptoms; 14 K01 positive; 14 K02 negative; 18 K01 left",
    ),
    "dates that are not the person's own": (
        "id,dt_onset,dt_end_exp,Treatment end date,Date parent notified,dt_diag,outcome\n"
        "K01,2026-05-04,2026-05-01,2026-05-09,2026-05-02,2026-05-06,Alive\n",
        "4 K01 symptoms; 6 K01 positive",
    ),
    "a case's classification": (
        "Case ID,Classification,Date of onset,Date of reporting\n"
        "K01,Confirmed,2026-05-03,2026-05-05\nK02,Probable,2026-05-03,2026-05-05\n",
        "3 K01 symptoms; 3 K02 symptoms; 5 K01 positive",
    ),
    "columns known by their cells": (
        "person_id,measured,significance,Ref range,RESULT_FLAG\n"
        "K01,13-MAY-26 08.15.00.000 AM,DETECTED,Not detected,2\n",
        "13 K01 positive",
    ),
    "results with remarks": (
        "id,date,result\nK01,2026-05-03,RNA DETECTED by PCR. Please isolate.\nK02,2026-05-03,No virus detected\n"
        "K03,2026-05-03,Norovirus GII\n",
        "3 K01 positive; 3 K02 negative; 3 K03 positive",
    ),
    "a gene": ("id,date,SARS-CoV-2 N gene\nK01,2026-05-03,Detected\n", "3 K01 positive"),
    "1 and 0": ("id,date,result\nK01,2026-05-03,1\nK02,2026-05-03,0\n", "3 K01 positive; 3 K02 negative"),
    "P and N among days off": ("id,13 May,14 May,15 May\nK01,N,A/L,P\n", "13 K01 negative; 15 K01 positive"),
    "a withdrawn result": (
        "id,date,result,Correction status\nK01,2026-05-03,pos,REMOVED\nK01,2026-05-03,neg,ORIGINAL\n",
        "3 K01 negative",
    ),
    "German": (
        "Name;Vorname;Abnahmedatum;Befunddatum;Befund\nHolt;Una;03.05.2026;04.05.2026;nicht nachgewiesen\n",
        "4 K01 negative of 3",
    ),
    "comings and goings": (
        "date,person,event\n2026-05-03,K01,Discharged\n2026-05-04,K02,in hospital\n2026-05-05,K03,admitted\n"
        "2026-05-06,K02,returned\n",
        "3 K01 left; 4 K02 absent; 5 K03 joined; 6 K02 joined; 6 K02 released",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    text, expected = LAYOUTS[layout]
    assert said(read(text)) == expected


@pytest.mark.parametrize(
    ("event", "words"),
    [
        (
            "positive",
            ["POS", "+", "+ve", "COVID +ve", "Detected (qualifier value)", "10828004", "260373001.0"],
        ),
        ("negative", ["-", "-ve", "Not Detected", "SARS-CoV-2 not detected", "Non-reactive", "260385009"]),
        ("void", ["Void", "INVALID", "Inconclusive", "419984006", "no result"]),
        (None, ["not positive", "Detected 260415000", "2", "positive for drugs"]),
    ],
)
def test_words_for_results(event, words):
    assert [event_of(word) for word in words] == [event] * len(words)


def test_words_for_symptoms():
    answers = {
        "Sore throat": True,
        "cough but no fever": True,
        "no cough": False,
        "Asymptomatic": False,
        "x1": None,
    }
    assert {text: has_symptoms(text) for text in answers} == answers


def test_flags_settle_columns_words_rows_and_numbered_days(read):
    text = "wer,wann,was,Erreger\nK01,2,D,corona\nK02,3,ND,corona\nK03,3,D,RSV\nK05,3,QC,corona\n"
    with pytest.raises(InputError, match="--date-column"):
        read(text)
    log = read(
        text,
        columns={"date": ("wann",), "result": ("was",)},
        words={"d": "positive", "ND": "negative", "QC": "ignore"},
        only={"Erreger": "Corona"},
        day_zero=date(2026, 5, 1),
    )
    assert said(log) == "3 K01 positive; 4 K02 negative"
    with pytest.raises(InputError, match="unknown column 'wan'; did you mean 'wann'"):
        read(text, columns={"date": ("wan",)})


@pytest.mark.parametrize(
    "text",
    [
        "id,date,test,result\nK01,3 May,Flu A,pos\nK01,3 May,SARS-CoV-2 RNA,neg\nK01,3 May,Temperature,38.9\n",
        "id,date,COVID-19,Flu A,Flu B\nK01,3 May,neg,pos,neg\n",
        "id,date,result\nK01,3 May,SARS-CoV-2 NEGATIVE;Flu A POSITIVE;RSV NEGATIVE\n",
    ],
    ids=["rows", "columns", "cells"],
)
def test_another_diseases_positive_is_no_case(read, text):
    log = read(text)
    assert said(log) == "3 K01 negative"
    assert "Warning" in log.notes[0] and "results for influenza" in log.notes[0]
    assert (
        said(read(text, disease="influenza"))
        == said(read(text, usual_disease="influenza"))
        == "3 K01 positive"
    )
    with pytest.raises(InputError, match="choose one with --disease"):
        read(text, usual_disease="norovirus")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("id,date,test,result\nK01,3 May,PCR,pos\nK02,3 May,LFD,neg\n", None),
        ("id,date,test,result\nK01,3 May,PCR,pos\nK02,3 May,MRSA,neg\n", "names several tests"),
        ("id,date,result\nK01,3 May,TRUE\nK02,3 May,FALSE\n", "true or P is taken as positive"),
        ("id,date,symptoms\nK01,3 May,oral ulcers\n", "taken as symptoms: 'oral ulcers'"),
        ("id,onset\nK01,3 May\nK02,last week\n", "are not used: 'last week'"),
        ("id,date,result\nK01,3 May,positive for strep\n", "results for strep"),
        ("id,swab date\nK01,3 May\n", "no column of results"),
    ],
)
def test_a_doubt_is_a_warning(read, text, warning):
    warnings = [note for note in read(text).notes if note.startswith("Warning")]
    assert [warning in note for note in warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    "result", ["1", "Detected. Repeat was negative", "Positive: not confirmed", "COVID test"]
)
def test_a_result_that_could_be_either_is_asked_about(read, result):
    with pytest.raises(InputError, match="--words"):
        read(f"id,date,result\nK01,3 May,{result}\nK02,3 May,neg\n")


def test_files_and_sheets_add_up(read, tmp_path):
    earlier = "id,collected,result\nK01,2026-05-03,pending\nK02,2026-05-03,neg\n"
    later = "id,collected,reported,result\nK01,2026-05-03,2026-05-05,pos\nK02,2026-05-03,2026-05-03,neg\n"
    assert said(read(earlier, later)) == "3 K01 tested; 3 K02 negative; 5 K01 positive of 3"
    book = openpyxl.Workbook()
    for row in (["id", "wing"], ["K01", "A"]):
        book.active.append(row)
    for name, day in (("Week 1", 4), ("Week 2", 11)):
        sheet = book.create_sheet(name)
        sheet.append(["id", date(2026, 5, day)])
        sheet.append(["K01", "neg"])
    book.save(tmp_path / "log.xlsx")
    log = read_log(tmp_path / "log.xlsx", IDS)
    assert said(log) == "4 K01 negative; 11 K01 negative"
    assert "sheet 'Sheet': not read" in log.notes[0]


def test_a_positive_outweighs_the_same_days_negative(read):
    log = read("date,person,event\n2026-05-03,K01,positive\n2026-05-03,K01,negative\n")
    assert said(log) == "3 K01 positive"
    assert "taken as positive: 'K01' on 2026-05-03" in log.notes[-1]


def test_all_bad_rows_are_reported_with_what_was_probably_meant(read):
    rows = ["2026-05-03,KO1,neg", "2026-05-03,K2,neg", "2026-05-03,Una Holtt,negtive", "2026-05-33,K03,neg"]
    with pytest.raises(InputError) as caught:
        read(
            "date,person,event\n" + "\n".join(rows),
            "id,collected,reported,result\nK01,2026-05-03,2026-05-02,neg\n",
        )
    expected = [
        "row 2, column 'person': unknown person 'KO1'; did you mean 'K01'?",
        "row 3, column 'person': unknown person 'K2'; did you mean 'K02'?",
        "row 4, column 'event': unknown event 'negtive'; did you mean 'negative'?",
        "row 4, column 'person': unknown person 'Una Holtt'; did you mean 'Una Holt'?",
        "row 5, column 'date': '2026-05-33' is not a date",
        "log1.csv, row 2, column 'result': the result is dated 2026-05-02, before its sample",
    ]
    for line, part in zip(str(caught.value).splitlines(), expected, strict=True):
        assert part in line


def test_someone_who_is_not_on_the_roster_is_kept_apart_and_named(read):
    log = read("date,person,event\n2026-05-03,K04,positive\n2026-05-03,K01,neg\n2026-05-03,Wyn Ott,neg\n")
    assert (said(log), log.other_ids, len(log.other_entries)) == ("3 K01 negative", ["K04", "Wyn Ott"], 2)
    assert log.notes[-1].startswith("Warning") and "contacts of 'K04'" in log.notes[-1]
    far_off = "date,person,event\n2026-05-03,K01,neg\n2026-05-03,K60,positive\n"
    with pytest.raises(InputError, match="unknown person 'K60'"):
        read(far_off)
    assert read(far_off, allow_unknown_people=True).other_ids == ["K60"]
    assert read(far_off + "2026-05-04,K60,left\n").other_ids == ["K60"]
    with pytest.raises(InputError, match="nobody in the log is on the roster"):
        read("date,person,event\n2026-05-03,77777,neg\n2026-05-03,88888,neg\n")


HEADERS = [
    "id",
    "name",
    "date",
    "result",
    "onset",
    "collected",
    "symptoms",
    "outcome",
    "pool",
    "3 May",
    "13/05",
    "",
]
CELLS = [
    "K01",
    "K09",
    "Una Holt",
    "2026-05-03",
    "3/5",
    "pos",
    "-",
    "cough",
    "left",
    "1",
    "",
    "0001-01-01",
    "²",
    "a/b",
]


def test_any_table_gives_a_log_or_our_own_error(read):
    @given(st.lists(st.sampled_from(HEADERS), min_size=1, max_size=5), st.data())
    def check(headers, data):
        row = st.lists(st.sampled_from(CELLS), min_size=len(headers), max_size=len(headers))
        rows = [headers, *data.draw(st.lists(row, max_size=4))]
        try:
            log = read("\n".join(map(",".join, rows)))
        except InputError as error:
            assert "log0.csv" in str(error) or "roster" in str(error)
        else:
            assert all(0 <= entry.person < len(IDS) for entry in log.entries)

    check()
