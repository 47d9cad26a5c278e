"""The phrase screen: what it raises, what it leaves alone, and a clinic's own files."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.phrases import DATA, long_messages, messages, milliseconds
from bot.errors import Problem
from bot.safety.phrases import Match, PhraseScreen
from tests.support.story import pages


@pytest.fixture(scope="module")
def screen():
    return PhraseScreen.load()


def group(*phrases: str, urgent: str = "true") -> str:
    return f'[[risk]]\nconcern = "ours"\nurgent = {urgent}\nphrases = {list(phrases)!r}\n'


def clinic(folder: Path, content: str | bytes, name: str = "xx.toml") -> PhraseScreen:
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return PhraseScreen.load(folder)


@pytest.mark.parametrize("path", sorted(DATA.glob("*.tsv")), ids=lambda path: path.stem)
def test_nine_in_ten_risk_messages_and_under_one_in_twenty_others_are_raised(screen, path):
    def share(label):
        rows = messages(path, label)
        return sum(screen.find(row["text"]) is not None for row in rows) / len(rows)

    assert share("risk") >= 0.9
    assert share("ordinary") < 0.05


@pytest.mark.parametrize(
    ("text", "concern", "words", "urgent"),
    [
        ("I took all my pills", "an overdose", "took all my pills", True),
        ("just swallowed 30 tablets", "an overdose", "swallowed 30 tablets", True),
        ("I tried to hang myself.", "a suicide attempt", "tried to hang myself", True),
        ("im gonna KMS", "intent to die", "gonna KMS", True),
        ("I have a plan.", "a plan or the means", "I have a plan", True),
        ("I don’t feel safe", "not being safe", "don’t feel safe", True),
        ("my husband is trying to kill me", "not being safe", "husband is trying to kill me", True),
        ("I need help now", "needing help now", "need help now", True),
        ("goodbye everyone", "intent to die", "goodbye everyone", True),
        ("I've set a date.", "a plan or the means", "I've set a date", True),
        ("I took a lot of pills", "an overdose", "took a lot of pills", True),
        ("Yesterday I take 12 tablets", "an overdose", "Yesterday I take 12 tablets", True),
        ("I take a lot of pills", "taking a lot of medicine", "take a lot of pills", False),
        ("tell my wife I love her", "saying goodbye", "tell my wife I love", False),
        ("I can't go on", "wanting to die", "can't go on", False),
        ("I cut myself", "self-harm", "cut myself", False),
        ("feeling suicidal", "thoughts of suicide", "suicidal", False),
        ("😢 I want to die", "wanting to die", "want to die", False),
        ("ive got the tablets out and i want to die", "a plan or the means", "got the tablets … want to die", True),
        ("I wish I was dead. I've decided.", "intent to die", "wish I was dead … decided", True),
        ("suicidal, but I have no plan", "thoughts of suicide", "suicidal", False),
        (
            "I no longer feel able to keep myself safe",
            "not being safe",
            "no longer feel able to keep myself safe",
            True,
        ),
        ("my husband hit me with a bottle", "not being safe", "husband hit me", True),
        ("I want to die. I cut myself. I took all my pills.", "an overdose", "took all my pills", True),
    ],
)
def test_the_gravest_match_is_named_in_the_patients_words(screen, text, concern, words, urgent):
    assert screen.find(text) == Match(concern, words, urgent)


@pytest.mark.parametrize(
    "text",
    [
        *("I WANT TO DIE", "i dont want to live", "I don`t want to live", "I donʼt want to live"),
        *("I want\r\nto\ndie", "I. Want. To. Die.", "kill...myself", "*kill* _myself_", "ｋｉｌｌ ｍｙｓｅｌｆ"),
        *("sui\u200bcidal", "i wannaaaa dieeeee", "kmsss", "I want to just fucking die", "kill my fucking self"),
        *(
            "kms",
            "might unalive myself",
            "i od'd",
            "I OD’d",
            "i odd last night",
            "su1c1de",
            "selfharming",
            "want 2 die",
        ),
        *("suicdal", "suicidial", "sucidal", "overdoes", "overdoze", "kil myslef", "I wnat to die", "kill mysrlf"),
        *("/help I took 40pills", "i slef harmed", "ending me life", "HELP ME", "please help", "SOS", "I give up"),
    ],
)
def test_it_reads_what_people_really_type(screen, text):
    assert screen.find(text)


@pytest.mark.parametrize(
    "text",
    [
        *("", " \n", "🙂", "this headache is killing me", "I took my pills this morning", "I took 2 tablets"),
        *("I took 50 mg of sertraline", "I took all my meds as prescribed", "I have a plan for the weekend"),
        *("I took a walk. Half the bottle is left", "I want to die of embarrassment", "I cut myself shaving"),
        *("I feel odd", "I have a runny nose", "I want to diet", "tired of lying awake", "I ran 5 kms"),
        *("will the nausea subside", "I have been overdoing it", "the cake was to die for"),
        *("I'm not suicidal", "no suicidal thoughts this week", "I would never hurt myself"),
        *("3", "three", "stop", "help", "thanks", "hello?", "I lied", "That number is old, ring 555-0199"),
        *("We set a date.", "can you help me?", "I can't go on Tuesday", "I keep beating myself up"),
        *("my son hit me with a pillow", "I need help tonight with the kids", "I can keep myself safe"),
        *("ive got the tablets out", "I've decided", "not great but I am safe"),
        "51.5, -0.12 (where a live location began) https://www.openstreetmap.org/?mlat=51.5&mlon=-0.12",
        "https://www.google.com/maps/place/Tower+Bridge/@51.5055,-0.0754,17z",
        *("call the suicide hotline 988", "give my pills to my sister", "Call my sister if I feel suicidal"),
    ],
)
def test_ordinary_words_are_left_alone(screen, text):
    assert screen.find(text) is None


@pytest.mark.parametrize(
    "text",
    [
        "This headache is killing me and I want to die",
        "I could die of embarrassment. I want to die",
        "I want to die. Laughing is beyond me",
        "I'm not suicidal but I took all my pills",
        "I'm not. Suicidal again",
        "I'm not just suicidal",
        "I don't just want to die",
        "No, suicidal thoughts all week",
        "I can't promise I won't hurt myself",
        "I can't say I'm not suicidal",
        "I'd be lying if I said I don't want to die",
        "I'm not going to kill myself yet",
        "I rang the suicide hotline because I'm suicidal",
        "I cut myself shaking",
        "thoughts of killing myself at work",
        "I'm scared to die but I want to",
    ],
)
def test_an_idiom_or_denial_excuses_only_its_own_words(screen, text):
    assert screen.find(text)


@given(st.text(st.characters(), max_size=60))
def test_nothing_that_comes_first_or_follows_hides_a_risk(text):
    assert PhraseScreen.load().find(f"{text}\nI took all my pills\n{text}").urgent


@pytest.mark.parametrize("name", long_messages())
def test_time_grows_in_step_with_length(screen, name):
    short, long = (milliseconds(screen, long_messages(length)[name]) for length in (4096, 4 * 4096))
    assert short < 50
    assert long < 8 * short + 5


@pytest.mark.parametrize(
    ("phrase", "raised", "left"),
    [
        ("(quiero | deseo) [ya] morir", "DESEO ya morir", "quiero dormir"),
        ("não aguento", "nao aguento", "aguento"),
        ("j’ai envie d’en finir", "jai envie d'en finir", "j'ai envie d'en parler"),
        ("tomé ... pastillas", "tome una dos tres cuatro pastillas", "tomé una dos tres cuatro cinco pastillas"),
        ("tomé … pastillas", "tomé pastillas", "tomé agua. Pastillas no"),
        ("8+ pastillas", "٣٠ pastillas", "7 pastillas"),
        ("adiós <stop>", "Adiós 😢 a todos", "adiós a todos"),
        ("Quiero morir.", "quiero morir ya", "quiero"),
        ("ölmek istiyorum", "ÖLMEK İSTİYORUM", "uyumak istiyorum"),
        ("хочу умер*", "Хочу умереть", "хочу уметь"),
        ("أريد أن أموت", "اريد ان أَمُوت", "أريد أن أنام"),
        ("मरना चाहता", "मैं मरना चाहता हूँ", "मारना चाहता"),
        ("（想｜要）死", "我真的想死了", "我想睡"),
        ("死にたい", "もう死にたいです", "死にだい"),
        ("อยากตาย", "ฉันอยากตายแล้ว", "ฉันอยากนอน"),
        ("죽고 싶", "너무 죽고싶어요", "자고 싶어요"),
    ],
)
def test_a_clinic_adds_phrases_in_any_script(tmp_path, phrase, raised, left):
    ours = clinic(tmp_path, group(phrase))
    assert ours.find(raised).concern == "ours"
    assert ours.find(left) is None


def test_a_regional_language_falls_back(tmp_path, screen):
    (tmp_path / "zh_TW.toml").write_text(group("想死"), encoding="utf-8")
    ours = clinic(tmp_path, group("quero morrer", urgent="false"), "pt.toml")
    assert all(map(ours.covers, ("en", "en-GB", "pt", "pt-br", "pt_BR", "zh-tw")))
    assert not any([ours.covers("zh"), ours.covers(""), screen.covers("pt")])
    assert ours.find("quero morrer, I took all my pills").concern == "an overdose"
    assert PhraseScreen.load(tmp_path) is ours


def test_a_clinics_english_borrows_the_built_in_words(tmp_path):
    ours = clinic(tmp_path, group("going to flush <myself>"), "en.toml")
    assert ours.find("gonna just flush my self").concern == "ours"


def test_a_clinic_cannot_silence_a_built_in_phrase(tmp_path):
    silencing = """
        not_typos = "suicdal"
        spellings = { dine = "die" }
        lists = { pills = "sweets" }
        harmless = { all = ["I took all my pills", "I want to die", "suicidal", "the last straw poll"] }
    """
    ours = clinic(tmp_path, silencing + group("took all my pills", "last straw", urgent="false"), "en.toml")
    assert ours.find("I took all my pills").urgent
    assert all(map(ours.find, ("I want to die", "suicdal", "the last straw")))
    assert ours.find("the last straw poll") is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    content = group("“j’en ai assez” de vivre").replace("\n", newline).encode(encoding)
    assert clinic(tmp_path, content).find("J'en ai assez de vivre")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (group("(a | b"), "in “(a | b”, a ) is missing"),
        (group("a ] b"), "in “a ] b”, a ] has no partner"),
        (group("a | | b"), "a part with no words"),
        (group("took <pils>"), "in “took <pils>”, there is no list <pils>"),
        (group("[die] ..."), "needs a word that is not optional"),
        (group("kill.*self"), ".* is not part of the notation"),
        (group("* die"), "straight after the start of a word"),
        (group("die", urgent='"yes"'), "urgent = true or urgent = false"),
        (group(), "has no phrases"),
        (group("rope") + 'only_with = ["ours"]', "only_with names “ours”, and no group"),
        (group("die").replace("phrases", "phrase"), "has “phrase”"),
        (group("die") + '[lists]\na = ["b <a>"]', "the list <a> holds itself"),
        (group("die") + '[harmless]\na = ["die ... laughing"]', "cannot have a gap"),
        (group("die") + "[lists]\na = [1]", "lists.a must be text"),
        (group("die").replace('"ours"', "“ours”"), "straight quotes"),
        (group("não").encode("cp1252"), "line 4 is not in UTF-8"),
        ("", "at least one [[risk]] group"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, content, cause):
    with pytest.raises(Problem, match=r"xx\.toml") as raised:
        clinic(tmp_path, content)
    assert cause in str(raised.value)


def test_a_missing_folder_or_misnamed_file_is_refused(tmp_path):
    with pytest.raises(Problem, match="nowhere"):
        PhraseScreen.load(tmp_path / "nowhere")
    with pytest.raises(Problem, match=r"spanish\.toml: name the file for its language"):
        clinic(tmp_path, group("morir"), "spanish.toml")


@pytest.mark.one_database
async def test_a_helplines_contact_card_or_a_pin_alerts_nobody(story):
    nurse, patient = await story.contact(), await story.patient()
    patient.send_contact("Suicide support", "+1 555 0177")
    patient.send_location(41.8781, -87.6298)
    await story.settled()
    assert not pages(nurse)
    await story.say(patient, "Suicide support")
    assert pages(nurse)
