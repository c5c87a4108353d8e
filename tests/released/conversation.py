"""Talking to a daemon over bare ZeroMQ, as a program that was written for the release does."""

import json
from collections import defaultdict

import zmq

from tests.daemons import PATIENCE, eventually


class Conversation:
    def __init__(self, daemon):
        self.context = zmq.Context()
        self.context.linger, self.context.rcvtimeo = 0, 1000 * PATIENCE
        self.commands, self.updates = self.context.socket(zmq.REQ), self.context.socket(zmq.SUB)
        self.commands.connect(daemon.addresses["commands"])
        self.updates.connect(daemon.addresses["updates"])
        self.updates.subscribe("")
        self.heard, self.topics = defaultdict(list), set()
        self.wait_for("heartbeat/")  # from here on nothing is missed

    def close(self):
        self.context.destroy()

    def send(self, command):
        self.commands.send_json(command)
        reply = self.commands.recv_json()
        kind = command["type"] if command["type"] in ("snapshot", "status") else "accepted"
        self.heard[kind if reply["ok"] else "refused"].append(reply)
        if command["type"] == "replan" and reply["ok"]:
            self.wait_for("plan/", lambda message: message["covers"] >= reply["number"])
        return reply

    def wait_for(self, wanted, where=lambda message: True):
        def has_come():
            topic, frame = self.updates.recv_multipart()
            topic, message = topic.decode(), json.loads(frame)
            self.topics.add(topic)
            self.heard[topic.partition("/")[0] + "/"].append(message)
            return topic == wanted and where(message)

        eventually(has_come, every=0)
