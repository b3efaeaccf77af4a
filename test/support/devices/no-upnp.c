// In place of libgupnp-igd, for whip-client. Debian 12's loads libsoup 3 by way of it beside its own libsoup 2, and aborts.
void *gupnp_simple_igd_thread_new(void) { return 0; }
unsigned long gupnp_simple_igd_get_type(void) { return 0; }
void gupnp_simple_igd_add_port(void) {}
void gupnp_simple_igd_remove_port_local(void) {}
