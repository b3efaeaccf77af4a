#pragma once

// Connects to a socket file, or with a leading @ to an abstract socket. Returns -1 and sets errno on failure.
int pg_unix_connect(const char *path);
