/* A daemon as it was written against release 0.1. It runs in the folder that it is in. */

#include <stdio.h>
#include <tollbar.h>

static bool named_arguments(tollbar_engine *engine) {
  tollbar_script *script = tollbar_script_new(engine, "named");
  int a = 100, b = 200, d = 0;
  tollbar_arg args[] = {TOLLBAR_INOUT("a", tollbar_int, &a), TOLLBAR_IN("b", tollbar_int, &b)};
  bool ok = tollbar_script_load(script, "on_foo", NULL, NULL) == TOLLBAR_OK &&
            tollbar_script_call(script, "on_foo", args, 2) == TOLLBAR_OK &&
            tollbar_int_decode(tollbar_script_result(script, "d"), &d);
  printf("a=%d b=%d d=%d\n", a, b, d);
  tollbar_script_free(script);
  return ok;
}

static bool a_route(tollbar_engine *engine) {
  tollbar_script *script = tollbar_script_new(engine, "ingress");
  uint32_t peer_as = 64500;
  tollbar_peer peer = {.remote_as = peer_as};
  tollbar_segment path = {TOLLBAR_AS_SEQUENCE, &peer_as, 1};
  tollbar_route route = {
      .network = {4, {192, 0, 2, 0}},
      .length = 24,
      .attributes = {.aspath = &path, .aspath_len = 1},
      .peer = &peer,
  };
  tollbar_verdict verdict;
  bool ok = tollbar_script_load(script, "route_match", NULL, NULL) == TOLLBAR_OK &&
            tollbar_route_match(script, &route, &verdict) == TOLLBAR_OK &&
            (verdict.changed & TOLLBAR_CHANGED_LOCALPREF);
  if (ok)
    printf("localpref=%u\n", (unsigned)verdict.attributes.localpref);
  tollbar_script_free(script);
  return ok;
}

int main(void) {
  tollbar_engine *engine = tollbar_engine_new(".");
  bool ok = named_arguments(engine) && a_route(engine);
  if (!ok)
    fprintf(stderr, "%s\n", tollbar_error_message());
  tollbar_engine_free(engine);
  return !ok;
}
