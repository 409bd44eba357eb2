"""A client of the lesson's protocol that sends the page's requests, with the page's timing."""

import asyncio
import base64
import json
import secrets
import time

import numpy as np
from websockets.asyncio.client import connect

STATE_SECTIONS = ("view", "frame", "story", "panel")
# These three equal the constants in the page's JavaScript.
FRAME_INTERVAL_SECONDS = 0.1
MIN_REQUEST_INTERVAL_SECONDS = 0.04
FAST_FORWARD_STEPS_PER_SECOND = 4800


def unpack_array(value):
    """Decode a quantized, base64-encoded array."""
    integers = np.frombuffer(base64.b64decode(value["packed"]), "<" + value["kind"])
    return value["least"] + value["unit"] * integers.reshape(-1, *np.shape(value["least"]))


def apply_state_delta(state, reply):
    """Return a copy of ``state`` with the changes in ``reply`` applied."""
    state = {} if reply.get("anew") else dict(state)
    for section in reply.keys() & STATE_SECTIONS:
        entries = state.get(section, {}) | reply[section]
        state[section] = {name: value for name, value in entries.items() if value is not None}
    return state


def send_command(controller, action, **arguments):
    """Call ``controller`` directly, and return its reply merged with the complete state."""
    reply = controller.handle_request({"orders": [{"action": action, **arguments}]})
    reply = json.loads(json.dumps(reply, allow_nan=False))
    controller.client_state = apply_state_delta(getattr(controller, "client_state", {}), reply)
    return reply | controller.client_state


class StudentClient:
    """One browser tab's WebSocket connection to a class server."""

    def __init__(self, class_url, tab_id=None):
        self.class_url = class_url
        self.tab_id = tab_id or secrets.token_hex(8)
        self.state = {}
        self.received_character_count = 0
        self._last_request_time = 0.0
        self._request_lock = asyncio.Lock()  # at most one request is in flight

    async def connect(self):
        """Connect, and return the server's first message."""
        url = f"{self.class_url.replace('http', 'ws', 1)}/socket?tab={self.tab_id}"
        self.socket = await connect(url, proxy=None, max_size=None, open_timeout=120)
        return await self.receive_message()

    async def receive_message(self):
        text = await self.socket.recv()
        self.received_character_count += len(text)
        return json.loads(text)

    async def send_command(self, action, **arguments):
        async with self._request_lock:
            earliest_time = self._last_request_time + MIN_REQUEST_INTERVAL_SECONDS
            await asyncio.sleep(earliest_time - time.perf_counter())
            self._last_request_time = time.perf_counter()
            request = {"ticket": secrets.token_hex(8), "orders": [{"action": action, **arguments}]}
            await self.socket.send(json.dumps(request))
            reply = await self.receive_message()
        self.state = apply_state_delta(self.state, reply)
        return reply

    async def open_page(self, query):
        await self.connect()
        assert (await self.send_command("open", query=query))["notice"] == ""
        return self

    @property
    def step(self):
        return self.state["frame"]["step"]

    async def play_simulation(self, max_seconds=float("inf")):
        """Start playback, and request frames until the page pauses or ``max_seconds`` elapse."""
        await self.send_command("set", name="playing", value=True)
        pending_steps = 0.0
        previous_time = time.perf_counter()
        deadline = previous_time + max_seconds
        while self.state["view"]["playing"] and previous_time < deadline:
            await asyncio.sleep(previous_time + FRAME_INTERVAL_SECONDS - time.perf_counter())
            view = self.state["view"]
            now = time.perf_counter()
            is_fast_forward = view["rush_from"] <= self.step < view["rush_until"]
            speed = FAST_FORWARD_STEPS_PER_SECOND if is_fast_forward else view["speed"]
            pending_steps = min(pending_steps + (now - previous_time) * speed, max(speed / 2, 1.5))
            previous_time = now
            if pending_steps >= 1:
                reply = await self.send_command("step", count=int(pending_steps))
                assert "frame" in reply, reply
                pending_steps %= 1
            if pause_seconds := self.state["frame"].get("dwell"):
                await asyncio.sleep(pause_seconds)
                previous_time = time.perf_counter() - FRAME_INTERVAL_SECONDS

    async def close(self):
        await self.socket.close()

    async def abort_connection(self):
        """Disconnect without a closing handshake, as a suspended laptop does."""
        self.socket.transport.abort()
        await self.socket.wait_closed()
