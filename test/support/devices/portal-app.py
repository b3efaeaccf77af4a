"""Another application on the desktop, which captures through the portal with GStreamer: portal-app.py camera|screen FILE

It keeps its session open, and does nothing when its permission is taken back. FILE grows with each frame.
"""
import subprocess
import sys

from gi.repository import Gio, GLib

medium, file = sys.argv[1:]
bus = Gio.bus_get_sync(Gio.BusType.SESSION)
PORTAL = ("org.freedesktop.portal.Desktop", "/org/freedesktop/portal/desktop")
interface = "org.freedesktop.portal." + ("Camera" if medium == "camera" else "ScreenCast")
responses = []
bus.signal_subscribe(None, "org.freedesktop.portal.Request", "Response", None, None, 0, lambda *args: responses.append(args[-1]))


def request(method, signature, *args):
    bus.call_sync(*PORTAL, interface, method, GLib.Variant(signature, args), None, 0, -1)
    while not responses:
        GLib.MainContext.default().iteration(True)
    return responses.pop()[1]


if medium == "camera":
    arguments, target = GLib.Variant("(a{sv})", ({},)), []
else:
    session = request("CreateSession", "(a{sv})", {"session_handle_token": GLib.Variant("s", "own")})["session_handle"]
    request("SelectSources", "(oa{sv})", session, {"persist_mode": GLib.Variant("u", 2)})
    node = request("Start", "(osa{sv})", session, "", {})["streams"][0][0]
    arguments, target = GLib.Variant("(oa{sv})", (session, {})), [f"path={node}"]

_, fds = bus.call_with_unix_fd_list_sync(*PORTAL, interface, "OpenPipeWireRemote", arguments, None, 0, -1, None)
(fd,) = fds.steal_fds()
pipeline = ["pipewiresrc", f"fd={fd}", *target, "!", "video/x-raw", "!", "filesink", "buffer-mode=unbuffered", f"location={file}"]
subprocess.Popen(["setpriv", "--pdeathsig", "KILL", "gst-launch-1.0", "-q", *pipeline], pass_fds=[fd])
GLib.MainLoop().run()
