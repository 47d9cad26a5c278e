import csv
import io
import textwrap

from pypdf import PdfWriter
from pypdf.generic import ContentStream, DictionaryObject, NameObject

from bot.care.messaging import packs
from bot.exchange.wording import preview_file
from tests.support.shared import shared_file
from tests.support.story import choice, keyboard


def form_text(name):
    return shared_file(f"forms/{name}.txt").read_text("utf-8")


def install(clinic, text, **options):
    clinic.do(packs.install, preview_file(text.encode(), **options), "a test")


def exported(run):
    return list(csv.DictReader(io.StringIO(run("export", "--format", "csv").stdout)))


async def fill_in(story, person, answers):
    """Answers by item key, 0 where none is given, and sends. Returns the questions shown, by step."""
    shown = {}
    if not person.keyboards:
        await story.say(person, "/checkin")
    while True:
        if not keyboard(person).buttons[0].data.startswith("q:"):
            await story.press(person, keyboard(person).buttons[0])
        message = keyboard(person)
        step = message.buttons[0].data.split(":")[3]
        shown[step] = message
        await story.press(person, choice(message, answers))
        if step == "REVIEW":
            return shown


def make_pdf(text, columns=1, across=False, width=None):
    """Wrapped lines, with a header and a footer on each page. `across` draws the columns a row at a time."""
    plain = text.replace("☐", "[ ]").replace("₁₆", "16").replace("**", "").replace("\\", "")
    width = width or (90 if columns == 1 else 50)
    lines = [part for line in plain.splitlines() for part in textwrap.wrap(line.strip().removeprefix("- "), width)]
    rows, writer = 40, PdfWriter()
    font = {"/Type": "/Font", "/Subtype": "/Type1", "/BaseFont": "/Helvetica", "/Encoding": "/WinAnsiEncoding"}
    fonts = {NameObject("/F"): DictionaryObject({NameObject(key): NameObject(value) for key, value in font.items()})}
    for number, start in enumerate(range(0, len(lines), rows * columns), 1):
        placed = [
            (40 + 280 * (at // rows), 730 - 16 * (at % rows), line)
            for at, line in enumerate(lines[start : start + rows * columns])
        ]
        if across:
            placed.sort(key=lambda line: -line[1])
        placed = [
            (40, 770, "Invented Street Clinic, for staff use."),
            *placed,
            (40, 42, "www.example.org/forms"),
            (290, 30, str(number)),
        ]
        page = writer.add_blank_page(612, 792)
        page[NameObject("/Resources")] = DictionaryObject({NameObject("/Font"): DictionaryObject(fonts)})
        drawn = (f"BT /F 9 Tf {x} {y} Td <{line.encode('cp1252', 'replace').hex()}> Tj ET" for x, y, line in placed)
        stream = ContentStream(None, writer)
        stream.set_data("\n".join(drawn).encode())
        page.replace_contents(stream)
    pdf = io.BytesIO()
    writer.write(pdf)
    return pdf.getvalue()
