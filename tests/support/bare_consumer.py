"""The least that a lossless consumer can do: store each payload, commit in groups, acknowledge.

python -m tests.support.bare_consumer PORT FOLDER
"""

import sqlite3
import sys
from pathlib import Path

from paho.mqtt import client as paho

GROUP = 100


def consume(port, folder):
    database = sqlite3.connect(folder / "bare.sqlite")
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = FULL")
    database.execute("CREATE TABLE messages (topic TEXT, payload BLOB)")
    inbox = []
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, "bare", manual_ack=True)
    client.on_connect = lambda *_: client.subscribe("pd/+/pulses", qos=1)
    client.on_subscribe = lambda *_: print("subscribed", flush=True)
    client.on_message = lambda _client, _data, message: inbox.append(message)
    client.connect("127.0.0.1", port, keepalive=600)
    while client.loop(0.2) == paho.MQTT_ERR_SUCCESS:
        seen = 0
        while seen < len(inbox) < GROUP:
            seen = len(inbox)
            client.loop_read()
        with database:
            rows = [(message.topic, message.payload) for message in inbox]
            database.executemany("INSERT INTO messages VALUES (?, ?)", rows)
        for message in inbox:
            client.ack(message.mid, qos=1)
        inbox.clear()


if __name__ == "__main__":
    consume(int(sys.argv[1]), Path(sys.argv[2]))
