package keyloom.oracle;

import com.fasterxml.jackson.databind.JsonNode;
import java.time.Duration;
import java.util.*;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.common.ElectionType;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.Node;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.acl.*;
import org.apache.kafka.common.resource.*;

/** What an operator does with Kafka's tools. */
class Administration {
  private final Admin admin;

  Administration(String brokers) {
    admin = Admin.create(Map.of("bootstrap.servers", brokers, "retry.backoff.ms", 20));
  }

  /** With a client of its own, and 0 if that has picked a broker that hangs. */
  static int countBrokers(String brokers) throws Exception {
    Admin admin = Admin.create(Map.of("bootstrap.servers", brokers));
    try {
      return admin.describeCluster().nodes().get(2, TimeUnit.SECONDS).size();
    } catch (TimeoutException error) {
      return 0;
    } finally {
      admin.close(Duration.ZERO);
    }
  }

  void close() {
    admin.close(Duration.ZERO);
  }

  Object run(JsonNode request) throws Exception {
    String topic = request.path("topic").asText();
    int partitions = request.path("partitions").asInt();
    return switch (request.get("command").asText()) {
      case "createTopic" -> {
        Map<String, String> configs = new HashMap<>();
        request.get("configs").properties().forEach(config -> configs.put(config.getKey(), config.getValue().asText()));
        List<Integer> replicas = new ArrayList<>();
        request.get("replicas").forEach(node -> replicas.add(node.asInt()));
        Map<Integer, List<Integer>> assignments = new HashMap<>();
        for (int partition = 0; partition < partitions; partition++) assignments.put(partition, replicas);
        yield admin.createTopics(List.of(new NewTopic(topic, assignments).configs(configs))).all().get();
      }
      case "growTopic" -> admin.createPartitions(Map.of(topic, NewPartitions.increaseTo(partitions))).all().get();
      case "deleteTopic" -> admin.deleteTopics(List.of(topic)).all().get();
      case "countPartitions" -> partitionsOf(topic).size();
      case "describe" -> describe(topic);
      case "electUnclean" -> {
        var elected = admin.electLeaders(ElectionType.UNCLEAN, Set.of(new TopicPartition(topic, 0)));
        yield elected.all().get();
      }
      case "openTransactions" -> openTransactions(topic);
      case "deleteRecords" -> {
        var before = RecordsToDelete.beforeOffset(request.get("before").asLong());
        var partition = new TopicPartition(topic, request.path("partition").asInt(0));
        yield admin.deleteRecords(Map.of(partition, before)).all().get();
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

  /** The topic's id as a UUID, and the nodes of its first partition. */
  private Object describe(String topic) throws Exception {
    var description = admin.describeTopics(List.of(topic)).allTopicNames().get().get(topic);
    var id = description.topicId();
    var first = description.partitions().get(0);
    return Map.of(
        "id", new UUID(id.getMostSignificantBits(), id.getLeastSignificantBits()).toString(),
        "leader", first.leader() == null ? -1 : first.leader().id(),
        "replicas", first.replicas().stream().map(Node::id).toList(),
        "inSync", first.isr().stream().map(Node::id).sorted().toList());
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
