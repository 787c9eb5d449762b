"""What labqc is measured against: `python rivals.py PORT COUNT [DATABASE_URL]`.

With no URL it is bare paho, which only counts. With one it is the script that a lab would write:
one ORM insert and one commit for each message, with the same durability as labqc. It prints "ready"
once subscribed, and the seconds from its first message to its last.
"""

import json
import sys
import time

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from sqlalchemy import Column, Float, Integer, Text, create_engine, event
from sqlalchemy.orm import DeclarativeBase, Session


class Base(DeclarativeBase):
    pass


class Result(Base):
    __tablename__ = "results"
    id = Column(Integer, primary_key=True)
    control = Column(Text)
    time = Column(Text)
    value = Column(Float)


def storing(url):
    engine = create_engine(url)
    if url.startswith("sqlite"):
        pragmas = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL"
        event.listen(engine, "connect", lambda connection, _: connection.executescript(pragmas))
    Base.metadata.create_all(engine)
    session = Session(engine)

    def store(payload):
        sent = json.loads(payload)
        session.add(Result(control=sent["control"], time=sent["time"], value=sent["value"]))
        session.commit()

    return store


def main(port, count, url=None):
    store, times = url and storing(url), []

    def on_message(client, _, message):
        times.append(time.perf_counter())
        if store:
            store(message.payload)
        if len(times) == int(count):
            print(time.perf_counter() - times[0], flush=True)
            client.disconnect()

    client = Client(CallbackAPIVersion.VERSION2, "rival", clean_session=False)
    client.on_connect = lambda *_: client.subscribe("lab/results/#", 1)
    client.on_subscribe = lambda *_: print("ready", flush=True)
    client.on_message = on_message
    client.connect("127.0.0.1", int(port))
    client.loop_forever()


if __name__ == "__main__":
    main(*sys.argv[1:])
