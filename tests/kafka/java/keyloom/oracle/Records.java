package keyloom.oracle;

import com.fasterxml.jackson.databind.JsonNode;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.*;
import java.util.concurrent.Future;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.*;

/** Writes and reads records. Bytes travel as Latin-1 text, one character each. */
class Records {
  private final String brokers;
  private final Map<String, KafkaProducer<byte[], byte[]>> producers = new HashMap<>();
  private final Set<String> openTransactions = new HashSet<>();

  Records(String brokers) {
    this.brokers = brokers;
  }

  /** Gives the partition and the offset of each record. A transaction stays open until it is ended. */
  Object produce(JsonNode request) throws Exception {
    String transaction = request.path("transaction").textValue();
    boolean isKept = transaction != null;
    var producer = isKept ? producers.get(transaction) : null;
    // A new one knows of partitions that were just added.
    if (producer == null) producer = newProducer(request.path("compression").asText("none"), transaction);
    if (isKept) producers.put(transaction, producer);
    if (isKept && openTransactions.add(transaction)) producer.beginTransaction();

    List<Future<RecordMetadata>> sent = new ArrayList<>();
    for (JsonNode given : request.get("records")) {
      var record = new ProducerRecord<>(
          request.get("topic").asText(),
          given.has("partition") ? Integer.valueOf(given.get("partition").asInt()) : null,
          given.has("timestamp") ? Long.valueOf(given.get("timestamp").asLong()) : null,
          bytes(given.path("key")),
          bytes(given.path("value")));
      for (JsonNode header : given.path("headers")) record.headers().add(header.get(0).asText(), bytes(header.get(1)));
      sent.add(producer.send(record));
    }
    producer.flush();
    List<Object> places = new ArrayList<>();
    for (var future : sent) places.add(Map.of("partition", future.get().partition(), "offset", future.get().offset()));
    if (!isKept) producer.close();
    return places;
  }

  Object endTransaction(JsonNode request) {
    String transaction = request.get("transaction").asText();
    openTransactions.remove(transaction);
    if (request.get("commits").asBoolean()) producers.get(transaction).commitTransaction();
    else producers.get(transaction).abortTransaction();
    return null;
  }

  /** All that a topic holds now, by partition and offset. */
  Object read(JsonNode request) {
    Map<String, Object> config = Map.of(
        "bootstrap.servers", brokers,
        "isolation.level", request.get("isolation").asText(),
        "allow.auto.create.topics", false,
        "fetch.max.wait.ms", 10);
    try (var consumer = new KafkaConsumer<>(config, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      var partitions = consumer.partitionsFor(request.get("topic").asText()).stream()
          .map(info -> new TopicPartition(info.topic(), info.partition()))
          .toList();
      consumer.assign(partitions);
      consumer.seekToBeginning(partitions);
      var ends = consumer.endOffsets(partitions);
      List<Map<String, Object>> read = new ArrayList<>();
      while (partitions.stream().anyMatch(partition -> consumer.position(partition) < ends.get(partition))) {
        for (var record : consumer.poll(Duration.ofMillis(20))) {
          List<Object> headers = new ArrayList<>();
          for (var header : record.headers()) headers.add(Arrays.asList(header.key(), text(header.value())));
          var row = new HashMap<String, Object>(Map.of(
              "partition", record.partition(), "offset", record.offset(), "timestamp", record.timestamp(), "headers", headers));
          row.put("key", text(record.key()));
          row.put("value", text(record.value()));
          read.add(row);
        }
      }
      read.sort(Comparator.comparing(row -> (Integer) row.get("partition")));
      return read;
    }
  }

  private KafkaProducer<byte[], byte[]> newProducer(String compression, String transaction) {
    var config = new HashMap<String, Object>(Map.of(
        "bootstrap.servers", brokers,
        "compression.type", compression,
        "batch.size", 200_000,
        "linger.ms", 1000,
        "max.request.size", 8_000_000,
        "retry.backoff.ms", 20,
        // With more, a batch can overtake one that a leader has refused while it was still starting.
        "max.in.flight.requests.per.connection", 1));
    if (transaction != null) config.putAll(Map.of("transactional.id", transaction, "transaction.timeout.ms", 600_000));
    var producer = new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer());
    if (transaction != null) producer.initTransactions();
    return producer;
  }

  private static byte[] bytes(JsonNode text) {
    return text.isTextual() ? text.asText().getBytes(StandardCharsets.ISO_8859_1) : null;
  }

  private static String text(byte[] bytes) {
    return bytes == null ? null : new String(bytes, StandardCharsets.ISO_8859_1);
  }
}
