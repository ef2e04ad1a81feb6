"""Usage: server_clients.py COUNT COMMAND... Starts the example server, and keeps COUNT connections
to it open at once on the loopback interface."""

import math
import resource
import socket
import subprocess
import sys

count = int(sys.argv[1])
server = subprocess.Popen(sys.argv[2:], stdout=subprocess.PIPE, text=True)
try:
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, count + 100), hard))
    port = int(server.stdout.readline().split()[-1])

    def connect():
        with socket.create_connection(("127.0.0.1", port), timeout=120) as connection:
            return connection.makefile("rw")

    def ask(client, line):
        client.write(line + "\n")
        client.flush()
        return client.readline().strip()

    clients = [connect() for _ in range(count)]
    # The last to connect is the first to ask, so a server that took them in turn would hang.
    for number, client in reversed(list(enumerate(clients, 2))):
        asked, factors = ask(client, str(number)).split(" = ")
        assert int(asked) == number == math.prod(map(int, factors.split(" * ")))
    assert ask(clients[0], "#e1e99999999").startswith("send a whole number")
    assert ask(clients[0], "stop") == "stopping"
    assert ask(clients[1], "12") == "12 = 2 * 2 * 3"
    for client in clients:
        client.close()
    assert server.wait(timeout=120) == 0
    print(count, "clients were answered")
finally:
    server.kill()
