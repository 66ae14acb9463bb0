// libtollbar in a program that does what daemons do: it links a Lua of its own, forks, and blocks
// signals in its workers. Run it in tests/. manual.h has the later examples of docs/embedding.md.

#define _POSIX_C_SOURCE 200809L

#include <lauxlib.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <syslog.h>
#include <time.h>
#include <tollbar.h>
#include <unistd.h>

#include "manual.h"

static void check(bool holds, const char *what, int line) {
  if (!holds) {
    fprintf(stderr, "line %d: %s; last error: %s\n", line, what, tollbar_error_message());
    exit(1);
  }
}

#define CHECK(condition) check((condition), #condition, __LINE__)
#define SUCCEEDS(call) CHECK((call) == TOLLBAR_OK)
#define FAILS(call, how, text) CHECK((call) == (how) && strstr(tollbar_error_message(), (text)))
#define FAULTS(call, kind) CHECK((call) == TOLLBAR_FAULT && !strcmp(tollbar_fault_kind(), (kind)))

static char last_log[512];

static void keep_log(int priority, const char *script, const char *message, void *data) {
  snprintf(data, sizeof last_log, "%d %s %s", priority, script, message);
}

static bool names(const tollbar_value *args, tollbar_slot *result, void *script) {
  uint64_t asn;
  if (!tollbar_get_uint(tollbar_item(args, 0), &asn))
    return false;
  if (asn == 0)
    return tollbar_fail("AS 0 is reserved");
  FAILS(tollbar_script_call(*(tollbar_script **)script, "ask", NULL, 0), TOLLBAR_MISUSE, "in a call");
  // Both slots stay valid while their list grows.
  tollbar_slot *first = tollbar_add_item(result), *second = tollbar_add_item(result);
  return tollbar_set_string(second, "two") && tollbar_set_bytes(first, (const uint8_t *)"one", 3);
}

static tollbar_script *loaded(const tollbar_engine *engine, const char *name, const char *function) {
  tollbar_script *script = tollbar_script_new(engine, name);
  SUCCEEDS(tollbar_script_load(script, function, NULL, NULL));
  return script;
}

static bool try_it(tollbar_script *script, void *calls) {
  ++*(int *)calls;
  return tollbar_script_call(script, "raise", NULL, 0) == TOLLBAR_OK;
}

static void failures_are_distinct(const tollbar_engine *engine) {
  tollbar_script *script = tollbar_script_new(engine, "absent");
  FAILS(tollbar_script_load(script, "f", NULL, NULL), TOLLBAR_NO_SCRIPT, "no script absent");
  tollbar_script_free(script);

  int calls = 0;
  script = tollbar_script_new(engine, "daemon");
  FAILS(tollbar_script_load(script, "f", NULL, NULL), TOLLBAR_NO_FUNCTION, "it has ask");
  FAILS(tollbar_script_load(script, "raise", try_it, &calls), TOLLBAR_REFUSED, "no\\nway");
  FAILS(tollbar_script_call(script, "raise", NULL, 0), TOLLBAR_NO_FUNCTION, "not been loaded");
  SUCCEEDS(tollbar_script_load(script, "raise", NULL, NULL));
  FAULTS(tollbar_script_call(script, "raise", NULL, 0), "error");
  CHECK(calls == 1 && tollbar_script_fuel_used(script) > 0);
  tollbar_script_free(script);
}

static bool cycle_encode(tollbar_slot *to, const void *from) {
  return to && cycle_encode(tollbar_add_item(to), from);
}

static void structs_come_back_whole_or_not_at_all(const tollbar_engine *engine) {
  tollbar_script *script = loaded(engine, "daemon", "tune");
  struct session session = {"edge", 90};
  int hold = -1, count = 0;
  tollbar_arg args[] = {
      TOLLBAR_INOUT("count", tollbar_int, &count),
      TOLLBAR_INOUT("session", session, &session),
      TOLLBAR_IN("hold", tollbar_int, &hold),
  };
  FAILS(tollbar_script_call(script, "tune", args, 3), TOLLBAR_FAULT, "session.hold: invalid value");
  CHECK(!strcmp(session.name, "edge") && session.hold == 90 && count == 0);
  CHECK(!tollbar_script_result(script, "list"));

  hold = 30;
  SUCCEEDS(tollbar_script_call(script, "tune", args, 3));
  CHECK(!strcmp(session.name, "tuned") && session.hold == 30 && count == 2 && hold == 30);

  const tollbar_value *list = tollbar_script_result(script, "list");
  size_t length = 0;
  double number = 0;
  bool flag = false;
  const uint8_t *bytes = NULL;
  CHECK(tollbar_get_length(list, &length) && length == 3 && !tollbar_item(list, 3));
  CHECK(tollbar_get_double(tollbar_item(list, 0), &number) && number == 1.5);
  CHECK(tollbar_get_bool(tollbar_item(list, 1), &flag) && flag);
  CHECK(tollbar_get_bytes(tollbar_item(list, 2), &bytes, &length) && !memcmp(bytes, "a\0b", length));
  FAILS(tollbar_get_string(tollbar_item(list, 2), session.name, 16), false, "no NUL");
  FAILS(tollbar_int_decode(tollbar_item(list, 0), &count), false, "floating point");
  const tollbar_value *key = NULL, *results = tollbar_script_results(script);
  CHECK(tollbar_get_length(results, &length) && length == 4 && !tollbar_entry(results, 4, &key));
  CHECK(tollbar_entry(results, 3, &key) && tollbar_kind_of(key) == TOLLBAR_STRING);
  CHECK(tollbar_kind_of(list) == TOLLBAR_LIST && tollbar_kind_of(NULL) == TOLLBAR_NIL);
  const tollbar_value *tuned = tollbar_script_result(script, "session");
  FAILS(tollbar_get_string(tollbar_field(tuned, "name"), session.name, 5), false, "under 5 bytes");
  FAILS(tollbar_int_decode(tollbar_field(tuned, "keepalive"), &count), false, "keepalive: is missing");

  args[1].encode = cycle_encode;
  FAILS(tollbar_script_call(script, "tune", args, 3), TOLLBAR_FAULT, "session: nested more than");
  CHECK(!tollbar_script_result(script, "list"));
  tollbar_script_free(script);
}

static void scripts_call_methods_and_log(tollbar_engine *engine) {
  static tollbar_script *script;
  SUCCEEDS(tollbar_engine_add_method(engine, "registry", "names", names, &script));
  script = loaded(engine, "daemon", "ask");
  int64_t asn = 64500;
  char name[4];
  tollbar_arg number = TOLLBAR_IN("asn", tollbar_int64, &asn);
  SUCCEEDS(tollbar_script_call(script, "ask", &number, 1));
  CHECK(tollbar_get_string(tollbar_item(tollbar_script_result(script, "names"), 1), name, 4));
  CHECK(!strcmp(name, "two") && !strcmp(last_log, "4 daemon.lua asking\\n64500") && LOG_WARNING == 4);

  asn = 0;
  FAILS(tollbar_script_call(script, "ask", &number, 1), TOLLBAR_FAULT, "names: AS 0 is reserved");
  tollbar_arg text = TOLLBAR_IN("asn", tollbar_string, "many");
  FAILS(tollbar_script_call(script, "ask", &text, 1), TOLLBAR_FAULT, "names: [0]: invalid type");
  tollbar_script_free(script);
}

typedef char context_type;

static bool context_encode(tollbar_slot *to, const void *prefix) {
  return tollbar_set_int(tollbar_add_field(to, "zd_op"), 1) &&
         tollbar_set_string(tollbar_add_field(tollbar_add_field(to, "rinfo"), "zd_dest"), prefix);
}

static void zebras_hook_is_built_in(const tollbar_engine *engine) {
  tollbar_script *script = loaded(engine, "daemon", "on_rib_process_dplane_results");
  tollbar_arg ctx = TOLLBAR_IN("ctx", context, "192.0.2.0/25");
  SUCCEEDS(tollbar_script_call(script, "on_rib_process_dplane_results", &ctx, 1));
  CHECK(!strcmp(last_log, "6 daemon.lua 25"));
  tollbar_script_free(script);
}

static void routes_go_directly(const tollbar_engine *engine) {
  tollbar_script *script = loaded(engine, "daemon", "route_match");
  CHECK(localpref_of(script, 64500) == 200 && localpref_of(script, 1) == 100);
  FAILS(localpref_of(script, 0), 0, "daemon.lua:37: action");

  const uint32_t asns[] = {1, 3, 2}, community = 1u << 16 | 2, large[][3] = {{1, 2, 3}};
  const uint64_t extended = 0x0002000100000002;
  tollbar_segment path[] = {{TOLLBAR_AS_SEQUENCE, asns, 1}, {TOLLBAR_AS_SET, asns + 1, 2}};
  tollbar_peer peer = {
      .remote_as = 1, .remote_id = {192, 0, 2, 1}, .remote_address = {6, {0xfe, 0x80}},
      .state = "Idle", .description = "edge", .negotiated = {.hold = 180},
      .stats = {.update_in = 3, .times_dropped = 4},
  };
  tollbar_route route = {
      .network = {6, {0x20, 0x01, 0x0d, 0xb8}}, .length = 32, .peer = &peer,
      .attributes = {
          .has_metric = true, .metric = 5, .has_origin = true, .origin = 1,
          .nexthop = {4, {192, 0, 2, 2}}, .aspath = path, .aspath_len = 2,
          .community = &community, .community_len = 1, .large_community = large,
          .large_community_len = 1, .extcommunity = &extended, .extcommunity_len = 1,
      },
  };
  tollbar_verdict verdict;
  SUCCEEDS(tollbar_route_match(script, &route, &verdict));
  CHECK(!strcmp(last_log, "6 daemon.lua 2001:db8::/32 1 {2,3} 1:2 1:2:3 RT:1:2 egp 192.0.2.2 5 "
                          "192.0.2.1 fe80:: Idle edge 180 3 4"));
  const tollbar_attributes *changed = &verdict.attributes;
  CHECK(verdict.action == TOLLBAR_MATCH_AND_CHANGE && tollbar_script_fuel_used(script) > 0);
  CHECK(verdict.changed == (0xffu & ~TOLLBAR_CHANGED_LOCALPREF) && !changed->has_localpref);
  CHECK(changed->metric == 8 && changed->origin == 0 && changed->nexthop.bytes[3] == 9);
  CHECK(changed->aspath_len == 2 && changed->aspath[0].len == 2 && changed->aspath[0].asns[0] == 7);
  CHECK(changed->aspath[1].kind == TOLLBAR_AS_SET && changed->community_len == 0);
  CHECK(changed->large_community[0][2] == 6 && changed->extcommunity[0] == extended + 1);

  route.length = 129;
  FAILS(tollbar_route_match(script, &route, &verdict), TOLLBAR_MISUSE, "length");
  CHECK(verdict.action == TOLLBAR_FAILURE && verdict.changed == 0 && !tollbar_script_fuel_used(script));
  path[1].asns = NULL;
  FAILS(tollbar_route_match(script, &route, &verdict), TOLLBAR_MISUSE, "asns is null");
  route.peer = NULL;
  FAILS(tollbar_route_match(script, &route, &verdict), TOLLBAR_MISUSE, "peer is null");
  FAILS(tollbar_route_match(script, NULL, &verdict), TOLLBAR_MISUSE, "route is null");
  FAILS(tollbar_route_match(script, &route, NULL), TOLLBAR_MISUSE, "verdict is null");
  FAILS(tollbar_route_match(NULL, &route, &verdict), TOLLBAR_MISUSE, "script is null");
  tollbar_script_free(script);
}

static void routes_and_calls_share_kept_globals(tollbar_engine *engine) {
  SUCCEEDS(tollbar_engine_set(engine, "state", "keep"));
  tollbar_script *script = loaded(engine, "daemon", "route_match");
  SUCCEEDS(tollbar_script_load(script, "prefer", NULL, NULL));
  for (uint16_t localpref = 1; localpref < 4; localpref++) {
    tollbar_arg arg = TOLLBAR_IN("localpref", tollbar_uint16, &localpref);
    SUCCEEDS(tollbar_script_call(script, "prefer", &arg, 1));
    CHECK(localpref_of(script, 64500) == localpref && !tollbar_script_results(script));
  }
  tollbar_script_free(script);
}

static void nulls_are_errors(tollbar_engine *engine) {
  tollbar_script *script = loaded(engine, "my_script", "on_foo");
  int number = 0;
  FAILS(tollbar_engine_new(NULL), NULL, "folder is null");
  FAILS(tollbar_engine_set(NULL, "fuel", "1"), TOLLBAR_MISUSE, "engine is null");
  FAILS(tollbar_engine_set(engine, "fuel", NULL), TOLLBAR_MISUSE, "value is null");
  FAILS(tollbar_engine_set(engine, "fuel", "lots"), TOLLBAR_MISUSE, "fuel: expected");
  FAILS(tollbar_engine_set_log(engine, NULL, NULL), TOLLBAR_MISUSE, "sink is null");
  FAILS(tollbar_engine_add_method(engine, "a", "b", NULL, NULL), TOLLBAR_MISUSE, "method is null");
  FAILS(tollbar_script_new(NULL, "a"), NULL, "engine is null");
  FAILS(tollbar_script_new(engine, NULL), NULL, "name is null");
  FAILS(tollbar_script_clone(NULL), NULL, "script is null");
  FAILS(tollbar_script_load(script, NULL, NULL, NULL), TOLLBAR_MISUSE, "function is null");
  FAILS(tollbar_script_load(script, "\xff", NULL, NULL), TOLLBAR_MISUSE, "not UTF-8");
  FAILS(tollbar_script_call(NULL, "on_foo", NULL, 0), TOLLBAR_MISUSE, "script is null");
  FAILS(tollbar_script_call(script, "on_foo", NULL, 1), TOLLBAR_MISUSE, "args is null");
  const tollbar_arg bad[] = {
      TOLLBAR_IN(NULL, tollbar_int, &number),
      TOLLBAR_IN("a", tollbar_int, (int *)NULL),
      {"a", &number, NULL, NULL, 0},
  };
  for (int i = 0; i < 3; i++)
    FAILS(tollbar_script_call(script, "on_foo", &bad[i], 1), TOLLBAR_MISUSE, "is null");
  SUCCEEDS(tollbar_script_call(script, "on_foo", NULL, 0));
  FAILS(tollbar_script_result(script, NULL), NULL, "name is null");
  FAILS(tollbar_get_int(tollbar_script_result(script, "d"), NULL), false, "out is null");
  CHECK(!tollbar_int_decode(NULL, &number) && !tollbar_int_encode(NULL, &number));
  CHECK(!tollbar_field(NULL, "a") && !tollbar_add_item(NULL) && !tollbar_script_fuel_used(NULL));
  tollbar_script_free(script);
  tollbar_script_free(NULL);
  tollbar_engine_free(NULL);
}

static bool nap(const tollbar_value *args, tollbar_slot *result, void *data) {
  (void)args, (void)result, (void)data;
  CHECK(nanosleep(&(struct timespec){.tv_nsec = 200000000}, NULL) == 0);
  return true;
}

// Each of these needs a thread or a signal of the library's.
static void *stop_runaways(void *shared) {
  tollbar_script **scripts = shared;
  sigset_t all;
  sigfillset(&all);
  sigdelset(&all, SIGALRM);
  pthread_sigmask(SIG_BLOCK, &all, NULL);
  tollbar_script *lua = tollbar_script_clone(scripts[0]), *wasm = tollbar_script_clone(scripts[1]);
  FAULTS(tollbar_script_call(lua, "spin", NULL, 0), "timeout");
  FAULTS(tollbar_script_call(wasm, "spin", NULL, 0), "timeout");
  FAULTS(tollbar_script_call(wasm, "trap", NULL, 0), "error");
  tollbar_script_free(lua);
  tollbar_script_free(wasm);
  return NULL;
}

static void limits_hold_in_workers_and_after_a_fork(tollbar_engine *engine) {
  SUCCEEDS(tollbar_engine_add_method(engine, "registry", "nap", nap, NULL));
  SUCCEEDS(tollbar_engine_set(engine, "fuel", "1e18"));
  SUCCEEDS(tollbar_engine_set(engine, "timeout", "50ms"));
  tollbar_script *scripts[] = {loaded(engine, "daemon", "spin"), loaded(engine, "my_guest", "spin")};
  SUCCEEDS(tollbar_script_load(scripts[1], "trap", NULL, NULL));
  SUCCEEDS(tollbar_script_load(scripts[0], "nap", NULL, NULL));
  FAULTS(tollbar_script_call(scripts[0], "nap", NULL, 0), "timeout");
  pthread_t worker;
  CHECK(!pthread_create(&worker, NULL, stop_runaways, scripts) && !pthread_join(worker, NULL));

  pid_t child = fork();
  if (child == 0) {
    alarm(120);
    for (int descriptor = 3; descriptor < 64; descriptor++)
      close(descriptor);
    stop_runaways(scripts);
    // Not exit: a leak checker would count what the parent's other threads held.
    execlp("true", "true", (char *)NULL);
    _exit(1);
  }
  int status = -1;
  CHECK(waitpid(child, &status, 0) == child && status == 0);
  tollbar_script_free(scripts[0]);
  tollbar_script_free(scripts[1]);
}

int main(void) {
  alarm(600);
  lua_State *own = luaL_newstate();
  tollbar_engine *engine = tollbar_engine_new("scripts");
  SUCCEEDS(tollbar_engine_set(engine, "timeout", "5m"));
  SUCCEEDS(tollbar_engine_set_log(engine, keep_log, last_log));

  failures_are_distinct(engine);
  structs_come_back_whole_or_not_at_all(engine);
  scripts_call_methods_and_log(engine);
  zebras_hook_is_built_in(engine);
  routes_go_directly(engine);
  routes_and_calls_share_kept_globals(engine);
  nulls_are_errors(engine);
  limits_hold_in_workers_and_after_a_fork(engine);

  CHECK(luaL_dostring(own, "return 6 * 7") == LUA_OK && lua_tointeger(own, -1) == 42);
  lua_close(own);
  tollbar_engine_free(engine);
  puts("all held");
  return 0;
}
