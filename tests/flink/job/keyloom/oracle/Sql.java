package keyloom.oracle;

import java.time.Duration;
import java.time.ZoneId;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.table.api.Schema;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.types.Row;

/** Runs a query of Flink's SQL on streams of events, which have the columns k, label, amount and rowtime. */
final class Sql {
  private final StreamTableEnvironment tables;

  Sql(DataStream<Event> events, String timeZone) {
    tables = StreamTableEnvironment.create(events.getExecutionEnvironment());
    tables.getConfig().setLocalTimeZone(ZoneId.of(timeZone));
  }

  Sql view(String name, DataStream<Event> events) {
    tables.createTemporaryView(name, rows(events), columns().build());
    return this;
  }

  /** Each event is a new version of its key's row. */
  Sql versions(String name, DataStream<Event> events) {
    tables.createTemporaryView(name, rows(events), columns().primaryKey("k").build());
    return this;
  }

  /** The query's first two columns are a key and a line of text. */
  DataStream<String> run(String query) {
    return tables.toDataStream(tables.sqlQuery(query)).map(row -> row.getField(0) + "\t" + row.getField(1));
  }

  static String tumbling(String view, long sizeMs) {
    return "TABLE(TUMBLE(TABLE %s, DESCRIPTOR(rowtime), %s))".formatted(view, interval(sizeMs));
  }

  static String interval(long ms) {
    Duration span = Duration.ofMillis(ms);
    return "INTERVAL '%d %02d:%02d:%02d.%03d' DAY TO SECOND(3)"
        .formatted(span.toDays(), span.toHoursPart(), span.toMinutesPart(), span.toSecondsPart(), span.toMillisPart());
  }

  private static DataStream<Row> rows(DataStream<Event> events) {
    return events.map(
        event -> Row.of(event.key, event.label(), event.value),
        Types.ROW_NAMED(new String[] {"k", "label", "amount"}, Types.STRING, Types.STRING, Types.LONG));
  }

  private static Schema.Builder columns() {
    return Schema.newBuilder()
        .column("k", "STRING NOT NULL")
        .column("label", "STRING")
        .column("amount", "BIGINT")
        .columnByMetadata("rowtime", "TIMESTAMP_LTZ(3)")
        .watermark("rowtime", "SOURCE_WATERMARK()");
  }
}
