"""Drives the plugins `leases` and `a` with ncclient: SOCKET BASE-VERSION DHCP-FILE."""

import sys
from collections.abc import Callable
from pathlib import Path

from ncclient import manager
from ncclient.devices.default import DefaultDeviceHandler
from ncclient.operations import RPCError
from ncclient.xml_ import BASE_NS_1_0, to_ele

SOCKET, VERSION, DHCP = sys.argv[1:]
LEASES = "urn:tollbar:leases"
MAC = "02:00:00:00:00:01"
# Longer than one of the client's reads, so that a read ends inside a character.
COMMENT = "žluťoučký kůň 🐎 " * 600


class OneBase(DefaultDeviceHandler):
    """ncclient's own way to choose what its hello says."""

    def get_capabilities(self) -> list[str]:
        return [f"urn:ietf:params:netconf:base:{VERSION}"]


def connect() -> manager.Manager:
    return manager.connect_uds(path=SOCKET, device_params={"handler": OneBase})


def refusal(request: Callable[[], object]) -> RPCError:
    try:
        request()
    except RPCError as error:
        return error
    raise AssertionError("the request was not refused")


def lease(name: str, operation: str, more: str = "") -> str:
    return f'<lease nc:operation="{operation}"><name>{name}</name><mac>{MAC}</mac>{more}</lease>'


def edit(leases: str, others: str = "", **options: str) -> None:
    config = f'<leases xmlns="{LEASES}" xmlns:nc="{BASE_NS_1_0}">{leases}</leases>{others}'
    assert session.edit_config(f"<config>{config}</config>", target="running", **options).ok


def texts(leaf: str, selection: str = "") -> list[str]:
    reply = session.get(("subtree", f'<leases xmlns="{LEASES}">{selection}</leases>'))
    return [element.text for element in reply.data_ele.iter(f"{{{LEASES}}}{leaf}")]


with connect() as session:
    assert any("module=leases" in capability for capability in session.server_capabilities)
    assert "list lease {" in session.get_schema("leases").data

    edit(lease("tv", "create", f"<comment>{COMMENT}</comment>") + lease("pc", "merge"))
    assert refusal(lambda: edit(lease("tv", "create"))).tag == "data-exists"
    assert texts("name") == ["tv", "pc"] and texts("count") == ["2"]
    assert texts("comment") == [COMMENT] and COMMENT in Path(DHCP).read_text(encoding="utf-8")
    assert texts("name", "<lease><name>pc</name></lease>") == ["pc"]
    whole = session.get_config("running").data_xml
    assert "routes" in whole and "lease" in whole and "count" not in whole

    edit(lease("tv", "replace", "<ip>10.0.0.2</ip>"), default_operation="none")
    assert texts("ip") == ["10.0.0.2"] and texts("comment") == []
    edit(lease("pc", "delete"))
    assert refusal(lambda: edit(lease("pc", "delete"))).tag == "data-missing"
    edit(lease("pc", "remove"))
    assert texts("name") == ["tv"]

    found = session.dispatch(to_ele(f'<find-lease xmlns="{LEASES}"><mac>{MAC}</mac></find-lease>'))
    assert to_ele(found.xml).findtext(f"{{{LEASES}}}name") == "tv"

    # `leases` is asked first, and agrees.
    before = Path(DHCP).read_bytes()
    error = refusal(lambda: edit(lease("nas", "create"), '<code xmlns="urn:a">return "né"</code>'))
    assert (error.tag, error.message) == ("operation-failed", "né")
    assert texts("name") == ["tv"] and Path(DHCP).read_bytes() == before

    with connect() as other, other.locked("running"):
        error = refusal(lambda: session.lock("running"))
        assert error.tag == "lock-denied" and f">{other.session_id}<" in error.info
        assert refusal(lambda: edit(lease("tv", "delete"))).tag == "in-use"
    edit(lease("tv", "delete"))
    assert texts("name") == []
