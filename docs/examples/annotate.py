"""Reads a camera, draws a red box around its brightest spot, and publishes that as the camera "annotated".

    PIPEGLASS_URL=http://127.0.0.1:8420 PIPEGLASS_TOKEN=... python3 annotate.py demo-camera
"""
import asyncio, os, struct, sys
import numpy as np
import websockets

API = os.environ["PIPEGLASS_URL"].replace("http", "ws", 1) + "/api/v1"
TOKEN = os.environ["PIPEGLASS_TOKEN"]  # It needs the scopes camera and publish.
HEADER = struct.Struct("<BBHHHq")  # format, flags, start, width, height, capture time


async def main(source):
    reading = f"{API}/sources/{source}/ws?format=bgr&width=1280&pull=1&token={TOKEN}"
    # A picture is larger than the 1 MiB that this library takes by default.
    async with websockets.connect(reading, max_size=None) as camera:
        async with websockets.connect(f"{API}/publish/annotated/ws?token={TOKEN}") as output:
            await camera.send("next")
            async for message in camera:
                if isinstance(message, str):  # The source has gone or returned.
                    continue
                _, _, start, width, height, _ = HEADER.unpack_from(message)
                picture = np.frombuffer(message, np.uint8, offset=start).reshape(height, width, 3).copy()
                y, x = np.unravel_index(picture[:, :, 1].argmax(), (height, width))
                box = picture[max(y - 40, 0) : y + 40, max(x - 40, 0) : x + 40]
                box[:8] = box[-8:] = box[:, :8] = box[:, -8:] = (0, 0, 255)
                await output.send(message[:start] + picture.tobytes())
                await camera.send("next")  # Asking only now gets the newest picture.


asyncio.run(main(sys.argv[1]))
