from streamer.mqtt import Broker, Connection
from tests.broker import wait_for

# Far more than the sockets' buffers and the broker's queue hold together.
COUNT, SIZE = 600, 25_000


def test_a_burst_that_is_faster_than_its_reader_outlasts_the_brokers_queue(stopped_broker):
    stopped_broker.start("allow_anonymous true\nmax_queued_messages 50")
    sender, unsent, heard = stopped_broker.client(), list(range(1, COUNT)), []

    def hear_one_while_ten_are_sent(message):
        heard.append(int(message.payload))
        for number in unsent[:10]:
            sender.publish("burst", f"{number:{SIZE}}")
        del unsent[:10]

    with Connection(Broker.parse(stopped_broker.url)) as connection:
        connection.subscribe("burst", hear_one_while_ten_are_sent)
        connection.connect()
        sender.publish("burst", "0")
        wait_for(lambda: len(heard) == COUNT)
    assert heard == list(range(COUNT))
