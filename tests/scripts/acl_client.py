"""Drives the unmodified vpp_papi against policies/acl, at api.sock in the current folder.

Arguments are the model's JSON files. With none, the client asks the server for them.
"""

import queue
import sys
from importlib.resources import files

from vpp_papi import VPPApiClient, VppEnum

AGAIN, OUT_OF_FUEL, BAD_ARGUMENTS = -165, -1001, -1006


def connect(name):
    if sys.argv[1:]:
        memclnt = str(files("vpp_papi") / "data" / "memclnt.api.json")
        client = VPPApiClient(server_address="api.sock", apifiles=[memclnt, *sys.argv[1:]])
    else:
        client = VPPApiClient(server_address="api.sock", bootstrapapi=True)
    client.connect(name)
    return client


client, other = connect("first"), connect("second")
api, action = client.api, VppEnum.vl_api_acl_action_t
assert api.control_ping().vpe_pid > 0

# Requests.
rules = [("192.0.2.0/24", action.PERMIT), ("2001:db8::/32", action.DENY)]
for number, (source, verdict) in enumerate(rules, start=1):
    reply = api.acl_rule_add(rule={"source": source, "action": verdict})
    assert (reply.retval, reply.id) == (0, number), reply
reply = other.api.acl_check(source="192.0.2.7")
assert (reply.retval, reply.action, reply.id) == (0, action.PERMIT, 1), reply

# A dump, and a cursor stream.
dumped = api.acl_rule_dump()
assert [(str(it.rule.source), it.rule.action) for it in dumped] == rules, dumped
assert [it.hits for it in dumped] == [1, 0], dumped
reply, details = api.acl_rule_get(limit=1)
assert (reply.retval, reply.cursor, [it.id for it in details]) == (AGAIN, 2, [1]), reply
reply, details = api.acl_rule_get(cursor=reply.cursor)
assert (reply.retval, [it.id for it in details]) == (0, [2]), reply

# An event that the other client causes.
events = queue.Queue()
client.register_event_callback(lambda name, event: events.put((name, event)))
assert api.want_acl_events(enable_disable=True, pid=42).retval == 0
assert other.api.acl_check(source="2001:db8::1").action == action.DENY
name, event = events.get(timeout=30)
assert (name, event.pid, str(event.source), event.id) == ("acl_denied", 42, "2001:db8::1", 2)
assert api.want_acl_events(enable_disable=False).retval == 0

# A request that cannot be, and one that costs the policy more fuel than it has.
impossible = {"address": {"af": 0, "un": {"ip4": bytes(4)}}, "len": 33}
assert api.acl_rule_add(rule={"source": impossible, "action": 0}).retval == BAD_ARGUMENTS
for _ in range(100):
    for _ in range(100):
        assert api.acl_rule_add(rule={"source": "10.0.0.0/8", "action": 0}).retval == 0
    reply, details = api.acl_rule_get(limit=65535)
    if reply.retval != 0:
        break
assert (reply.retval, details) == (OUT_OF_FUEL, []), reply
assert api.acl_check(source="198.51.100.1").retval == 0

assert client.disconnect().response == 1
assert other.api.control_ping().retval == 0
assert other.disconnect().response == 1
print("done")
