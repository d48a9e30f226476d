package keyloom.oracle;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** For the benchmark: creates a topic, and writes to it each line of standard input, a key and a value with a tab between. */
public class Fill {
  public static void main(String[] args) throws Exception {
    String brokers = args[0];
    String topic = args[1];
    try (Admin admin = Admin.create(Map.of("bootstrap.servers", brokers))) {
      admin.createTopics(List.of(new NewTopic(topic, Integer.parseInt(args[2]), (short) 1))).all().get();
    }
    // With more in flight, a batch can overtake one that a leader has refused while it was still starting.
    Map<String, Object> config =
        Map.of("bootstrap.servers", brokers, "batch.size", 65_536, "max.in.flight.requests.per.connection", 1);
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    try (var producer = new KafkaProducer<>(config, new StringSerializer(), new StringSerializer())) {
      for (String line; (line = input.readLine()) != null; ) {
        int tab = line.indexOf('\t');
        producer.send(new ProducerRecord<>(topic, line.substring(0, tab), line.substring(tab + 1)));
      }
    }
  }
}
