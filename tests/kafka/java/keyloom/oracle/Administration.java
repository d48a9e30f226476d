package keyloom.oracle;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.*;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.acl.*;
import org.apache.kafka.common.resource.*;

/** What an operator does with Kafka's tools. */
class Administration {
  private final Admin admin;

  Administration(String brokers) {
    admin = Admin.create(Map.of("bootstrap.servers", brokers, "retry.backoff.ms", 20));
  }

  Object run(JsonNode request) throws Exception {
    String topic = request.path("topic").asText();
    int partitions = request.path("partitions").asInt();
    return switch (request.get("command").asText()) {
      case "createTopic" -> {
        Map<String, String> configs = new HashMap<>();
        request.get("configs").properties().forEach(config -> configs.put(config.getKey(), config.getValue().asText()));
        yield admin.createTopics(List.of(new NewTopic(topic, partitions, (short) 1).configs(configs))).all().get();
      }
      case "growTopic" -> admin.createPartitions(Map.of(topic, NewPartitions.increaseTo(partitions))).all().get();
      case "deleteTopic" -> admin.deleteTopics(List.of(topic)).all().get();
      case "countPartitions" -> partitionsOf(topic).size();
      case "openTransactions" -> openTransactions(topic);
      case "deleteRecords" -> {
        var before = RecordsToDelete.beforeOffset(request.get("before").asLong());
        yield admin.deleteRecords(Map.of(new TopicPartition(topic, 0), before)).all().get();
      }
      case "lag" -> lag(request.get("group").asText());
      case "addScramUser" -> {
        var kind = new ScramCredentialInfo(ScramMechanism.fromMechanismName(request.get("mechanism").asText()), 4096);
        var user = new UserScramCredentialUpsertion(request.get("user").asText(), kind, request.get("password").asText());
        yield admin.alterUserScramCredentials(List.of(user)).all().get();
      }
      case "allow" -> {
        var type = ResourceType.fromString(request.get("type").asText());
        var resource = new ResourcePattern(type, request.get("prefix").asText(), PatternType.PREFIXED);
        var operation = AclOperation.fromString(request.get("operation").asText());
        var entry = new AccessControlEntry("User:" + request.get("user").asText(), "*", operation, AclPermissionType.ALLOW);
        yield admin.createAcls(List.of(new AclBinding(resource, entry))).all().get();
      }
      default -> throw new IllegalArgumentException("Unknown command in " + request);
    };
  }

  private List<TopicPartition> partitionsOf(String topic) throws Exception {
    var description = admin.describeTopics(List.of(topic)).allTopicNames().get().get(topic);
    return description.partitions().stream().map(info -> new TopicPartition(topic, info.partition())).toList();
  }

  /** How many of a topic's partitions end in records that readers of committed ones cannot see yet. */
  private long openTransactions(String topic) throws Exception {
    Map<TopicPartition, OffsetSpec> latest = new HashMap<>();
    for (var partition : partitionsOf(topic)) latest.put(partition, OffsetSpec.latest());
    var ends = admin.listOffsets(latest).all().get();
    var stable = admin.listOffsets(latest, new ListOffsetsOptions(IsolationLevel.READ_COMMITTED)).all().get();
    return latest.keySet().stream().filter(partition -> stable.get(partition).offset() < ends.get(partition).offset()).count();
  }

  /** By partition, worked out as kafka-consumer-groups does. */
  private Object lag(String group) throws Exception {
    Map<String, Long> lags = new TreeMap<>();
    for (var entry : admin.listConsumerGroupOffsets(group).partitionsToOffsetAndMetadata().get().entrySet()) {
      var end = admin.listOffsets(Map.of(entry.getKey(), OffsetSpec.latest())).partitionResult(entry.getKey()).get();
      lags.put(String.valueOf(entry.getKey().partition()), end.offset() - entry.getValue().offset());
    }
    return lags;
  }
}
