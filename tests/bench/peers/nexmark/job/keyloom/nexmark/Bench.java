package keyloom.nexmark;

import java.util.HashMap;
import java.util.Map;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/**
 * Runs one query in the mini cluster, and prints its figures as JSON. Arguments are `name=value`. Those that begin with
 * `bench.` describe the run, and the others are Flink's own options. The cluster's tasks share this JVM's static fields.
 */
public class Bench {
  private static final Map<String, String> options = new HashMap<>();

  public static void main(String[] args) throws Exception {
    for (String arg : args) options.put(arg.split("=", 2)[0], arg.split("=", 2)[1]);
    var environment = StreamExecutionEnvironment.getExecutionEnvironment(Configuration.fromMap(options));
    Stopwatch.awaitSplits(environment.getParallelism());
    switch (text("api")) {
      case "sql" -> SqlQueries.run(text("query"), environment);
      case "stream" -> StreamQueries.run(text("query"), environment);
      default -> throw new IllegalArgumentException("The api is sql or stream, and not " + text("api"));
    }
    System.out.printf(
        "{\"ns\":%s,\"processorNs\":%s,\"checkpoints\":%s,\"warmCheckpoints\":%s,\"rows\":%s,\"hash\":%s}%n",
        Stopwatch.ns, Stopwatch.processorNs, Stopwatch.checkpoints, Stopwatch.warmCheckpoints,
        Digest.allRows, Digest.allHashes);
    // The cluster of a SQL job closes in the background, and nothing needs it to.
    System.exit(0);
  }

  static String text(String name) {
    return options.get("bench." + name);
  }

  static int number(String name) {
    return Integer.parseInt(text(name));
  }
}
