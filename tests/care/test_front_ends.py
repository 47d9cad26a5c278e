"""Commands and pages only parse and show. What changes something is an action."""

import ast
import re
from pathlib import Path

import pytest

import bot

ROOT = Path(bot.__file__).parent
FRONT_ENDS = sorted([*ROOT.glob("cli/*.py"), *ROOT.glob("dashboard/pages/*.py")])

LOCKS_OR_WRITES = re.compile(r"\.(writing|change_patient|session\.(add|add_all|delete|merge))$|\block_\w+$")
A_LOOK = re.compile(r"'(viewed|downloaded) ")
WITHOUT_AN_ACTOR = ("remember_username",)


def faults(source):
    for call in (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)):
        name, arguments = ast.unparse(call.func), [ast.unparse(each) for each in call.args]
        locks = LOCKS_OR_WRITES.search(name) or {"lock", "with_for_update"} & {each.arg for each in call.keywords}
        audits = name.endswith(".audit") and not any(map(A_LOOK.match, arguments))
        has_actor = any(re.search("actor|OPERATOR|at_command_line|as_contact", each) for each in arguments[1:2])
        own_use_case = name.endswith(".do") and not has_actor and arguments[0] not in WITHOUT_AN_ACTOR
        if locks or audits or own_use_case:
            yield f"line {call.lineno}: {name}"


def test_no_command_or_page_locks_writes_or_audits_a_change():
    names = {path.relative_to(ROOT).as_posix(): path for path in FRONT_ENDS}
    assert {"cli/patients.py", "dashboard/pages/manage.py"} <= names.keys()
    checked = {name: path.read_text() for name, path in names.items()}
    assert [f"{name}, {fault}" for name, source in checked.items() for fault in faults(source)] == []


@pytest.mark.parametrize(
    "source",
    [
        "clinic.writing()",
        "work.lock_patient(1)",
        "staff.patient(work, 1, lock=True)",
        "work.audit(ACTOR, 'paused check-ins')",
        "clinic.do(pause, 1)",
    ],
)
def test_each_way_of_doing_so_is_noticed(source):
    assert list(faults(source))
