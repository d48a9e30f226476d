package keyloom.bench;

import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;

/**
 * Runs one job in the mini cluster, and prints its figures as JSON. Arguments are `name=value`. Those that begin with
 * `bench.` describe the job, and the others are Flink's own options.
 */
public class Bench {
  public static void main(String[] args) throws Exception {
    Map<String, String> options = new HashMap<>();
    for (String arg : args) options.put(arg.split("=", 2)[0], arg.split("=", 2)[1]);

    Feed.load(Path.of(options.get("bench.events")));
    Feed.firstAt = Long.parseLong(options.get("bench.firstAt"));
    Feed.warmEvents = Long.parseLong(options.get("bench.warmEvents"));
    Feed.allEvents = Long.parseLong(options.get("bench.allEvents"));
    Report.tallies = new PrintWriter(Files.newBufferedWriter(Path.of(options.get("bench.tallies"))));
    System.gc();

    var environment = StreamExecutionEnvironment.getExecutionEnvironment(Configuration.fromMap(options));
    job(environment, options).flatMap(new Report()).sinkTo(new DiscardingSink<>());
    environment.execute();
    Report.tallies.close();

    System.out.printf(
        "{\"ns\":%s,\"checkpoints\":%s,\"digest\":{\"windows\":%s,\"events\":%s,\"hash\":%s}}%n",
        Feed.timedNs, Report.checkpoints, Windows.windows, Windows.events, Windows.hash.intValue());
  }

  private static DataStream<String> job(StreamExecutionEnvironment environment, Map<String, String> options) {
    String kind = options.get("bench.kind");
    if (kind.equals("tally")) {
      return keyed(environment, WatermarkStrategy.noWatermarks()).transform("tally", Types.STRING, new Tally.Operator());
    }
    WatermarkStrategy<Event> watermarks =
        WatermarkStrategy.<Event>forMonotonousTimestamps().withTimestampAssigner((event, previous) -> event.at);
    Duration length = Duration.ofMillis(Long.parseLong(options.get("bench.lengthMs")));
    return Windows.count(keyed(environment, watermarks), kind.equals("session"), length);
  }

  private static KeyedStream<Event, String> keyed(
      StreamExecutionEnvironment environment, WatermarkStrategy<Event> watermarks) {
    return environment.fromSource(new FeedSource(Feed.allEvents), watermarks, "events").keyBy(event -> event.user, Types.STRING);
  }
}
