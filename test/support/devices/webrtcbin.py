"""GStreamer as a WHEP viewer or a WHIP publisher: webrtcbin.py URL TOKEN PIPELINE [CAPS]

The pipeline has a webrtcbin named rtc. With CAPS it asks to receive those, and feeds the element named first.
"""
import os
import sys
import time
import urllib.request

import gi

for library in ("Gst", "GstSdp", "GstWebRTC"):
    gi.require_version(library, "1.0")
from gi.repository import Gst, GstSdp, GstWebRTC

url, token, description, *wanted = sys.argv[1:]
Gst.init(None)
pipeline = Gst.parse_launch(description)
rtc = pipeline.get_by_name("rtc")
rtc.props.bundle_policy = GstWebRTC.WebRTCBundlePolicy.MAX_BUNDLE
Direction = GstWebRTC.WebRTCRTPTransceiverDirection


def call(action, argument):
    promise = Gst.Promise.new()
    rtc.emit(action, argument, promise)
    promise.wait()
    return promise


def wait_until(holds):
    while not holds():
        time.sleep(0.02)


pipeline.set_state(Gst.State.PLAYING)
if wanted:
    rtc.emit("add-transceiver", Direction.RECVONLY, Gst.Caps.from_string(wanted[0]))
    rtc.connect("pad-added", lambda _, pad: pad.link(pipeline.get_by_name("first").get_static_pad("sink")))
else:
    rtc.emit("get-transceiver", 0).props.direction = Direction.SENDONLY
    wait_until(rtc.sinkpads[0].get_current_caps)

# The promise owns its reply, and the reply owns the offer, so each needs a name.
promise = call("create-offer", None)
reply = promise.get_reply()
call("set-local-description", reply.get_value("offer"))
wait_until(lambda: rtc.props.ice_gathering_state == GstWebRTC.WebRTCICEGatheringState.COMPLETE)

offer = rtc.props.local_description
headers = {"Content-Type": "application/sdp", "Authorization": f"Bearer {token}"}
answer = urllib.request.urlopen(urllib.request.Request(url, offer.sdp.as_text().encode(), headers)).read().decode()
_, sdp = GstSdp.SDPMessage.new_from_text(answer)
call("set-remote-description", GstWebRTC.WebRTCSessionDescription.new(GstWebRTC.WebRTCSDPType.ANSWER, sdp))

error = pipeline.get_bus().timed_pop_filtered(Gst.CLOCK_TIME_NONE, Gst.MessageType.ERROR)
print(error.parse_error()[0].message, file=sys.stderr, flush=True)
os._exit(1)
