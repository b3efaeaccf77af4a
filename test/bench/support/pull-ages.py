"""Pulls RGB pictures of the clock card, and prints their ages in ms as JSON: pull-ages.py URL PAUSE_MS COUNT

The card has the wall clock in its top row. So an age is read from the pixels, and not from the gateway's own times.
"""
import asyncio, json, sys, time
import websockets


def age_of(message):
    width = int.from_bytes(message[4:6], "little")
    bits = 0
    for cell in range(32):
        bits = 2 * bits + (message[16 + 3 * int((cell + 0.5) * width / 32)] > 128)
    return (int(time.time() * 1000) - (bits >> 8)) & 0xFFFFFF


async def main(url, pause_ms, count):
    ages = []
    async with websockets.connect(url, max_size=None) as camera:
        while len(ages) <= count:
            await camera.send("next")
            ages.append(age_of(await camera.recv()))
            # An even pace would always meet the same part of the camera's interval.
            await asyncio.sleep(pause_ms and (pause_ms + len(ages) * 13 % 33) / 1000)
    print(json.dumps(ages[1:]))


asyncio.run(main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
