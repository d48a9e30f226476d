package keyloom.nexmark;

import java.util.HashMap;
import java.util.Map;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/**
 * The first phase of a two-phase aggregation, which Flink has in its SQL and not in its DataStream API. It adds up a
 * mini-batch by key and pane before the exchange, and holds the watermark back until it has sent those parts.
 */
class Combiner<In, Part> extends AbstractStreamOperator<Tuple2<Long, Part>>
    implements OneInputStreamOperator<In, Tuple2<Long, Part>> {
  private static final int MINI_BATCH_RECORDS = 50_000;

  private final long paneMs;
  private final KeySelector<In, Long> keyOf;
  private final AggregateFunction<In, Part, ?> aggregate;
  private final Map<Long, Map<Long, Part>> panes = new HashMap<>();
  /** The pane of the last record, or null. */
  private transient Map<Long, Part> pane;
  private long paneStart;
  private int records;
  private transient Watermark held;

  Combiner(long paneMs, KeySelector<In, Long> keyOf, AggregateFunction<In, Part, ?> aggregate) {
    this.paneMs = paneMs;
    this.keyOf = keyOf;
    this.aggregate = aggregate;
  }

  @Override
  public void processElement(StreamRecord<In> record) throws Exception {
    long timestamp = record.getTimestamp();
    if (pane == null || timestamp < paneStart || timestamp >= paneStart + paneMs) {
      paneStart = timestamp - timestamp % paneMs;
      pane = panes.computeIfAbsent(paneStart, start -> new HashMap<>());
    }
    Long key = keyOf.getKey(record.getValue());
    Part old = pane.get(key);
    Part part = aggregate.add(record.getValue(), old == null ? aggregate.createAccumulator() : old);
    if (part != old) pane.put(key, part);
    if (++records == MINI_BATCH_RECORDS) flush();
  }

  @Override
  public void processWatermark(Watermark watermark) throws Exception {
    held = watermark;
    if (records == 0 || watermark.equals(Watermark.MAX_WATERMARK)) flush();
  }

  @Override
  public void prepareSnapshotPreBarrier(long checkpointId) throws Exception {
    flush();
  }

  @Override
  public void finish() throws Exception {
    flush();
  }

  private void flush() throws Exception {
    panes.forEach(
        (start, parts) -> parts.forEach((key, part) -> output.collect(new StreamRecord<>(Tuple2.of(key, part), start))));
    panes.clear();
    pane = null;
    records = 0;
    if (held != null) super.processWatermark(held);
    held = null;
  }
}
