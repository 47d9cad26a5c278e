"""QR codes, as SVG to put in a page."""

import segno
from markupsafe import Markup


def qr_code(text: str) -> Markup:
    return Markup(segno.make_qr(text, error="m").svg_inline(omitsize=True, light="#fff", border=4))
