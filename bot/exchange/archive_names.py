"""What the NIMH Data Archive calls the items, in the order of the forms."""

QIDS_ITEMS = (
    *("vsoin", "vmnin", "vemin", "vhysm", "vmdsd", "vapdc", "vapin", "vwtdc"),
    *("vwtin", "vcntr", "vvwsf", "vsuic", "vintr", "vengy", "vslow", "vagit"),
)
QIDS_TOTAL = "qvtot"
IDS_ITEMS = (
    *("isoin", "imnin", "iemin", "ihysm", "imdsd", "iirtb", "ianx", "irct", "ivrtn", "iqty"),
    *("iapdc", "iapin", "iwtdc", "iwtin", "icntr", "ivwsf", "ivwfr", "isuic", "iintr", "iengy"),
    *("iplsr", "isex", "islow", "iagit", "ismtc", "isymp", "ipanc", "igas", "iintp", "ildn"),
)
