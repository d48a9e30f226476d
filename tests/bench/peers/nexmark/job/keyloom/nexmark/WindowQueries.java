package keyloom.nexmark;

import static org.apache.flink.api.common.typeinfo.PrimitiveArrayTypeInfo.LONG_PRIMITIVE_ARRAY_TYPE_INFO;
import static org.apache.flink.api.common.typeinfo.Types.BOOLEAN;
import static org.apache.flink.api.common.typeinfo.Types.LIST;
import static org.apache.flink.api.common.typeinfo.Types.LONG;
import static org.apache.flink.api.common.typeinfo.Types.STRING;
import static org.apache.flink.api.common.typeinfo.Types.TUPLE;

import java.time.Duration;
import java.time.LocalDate;
import java.util.List;
import keyloom.nexmark.Aggregates.Count;
import keyloom.nexmark.Aggregates.Highest;
import keyloom.nexmark.Aggregates.Prices;
import keyloom.nexmark.Event.Bid;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.api.java.tuple.Tuple;
import org.apache.flink.api.java.tuple.Tuple10;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.api.java.tuple.Tuple4;
import org.apache.flink.api.java.tuple.Tuple5;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.util.Collector;

/** The queries that aggregate by time, in the DataStream API. */
class WindowQueries {
  private static final Duration SLIDE = Duration.ofSeconds(2);
  private static final Duration TEN_SECONDS = Duration.ofSeconds(10);
  private static final Duration DAY = Duration.ofDays(1);
  private static final TypeInformation<long[]> LONGS = LONG_PRIMITIVE_ARRAY_TYPE_INFO;

  static DataStream<Tuple> q5(DataStream<Bid> bids) {
    DataStream<Tuple2<Long, Long>> counts =
        combine(bids, SLIDE, bid -> bid.auction, new Count<>(), LONGS)
            .map(part -> Tuple2.of(part.f0, part.f1[0]), TUPLE(LONG, LONG))
            .keyBy(count -> count.f0, LONG)
            .window(SlidingEventTimeWindows.of(TEN_SECONDS, SLIDE))
            .reduce((a, b) -> Tuple2.of(a.f0, a.f1 + b.f1));
    return highest(counts, SLIDE, count -> count.f1).map(count -> count, TUPLE(LONG, LONG));
  }

  static DataStream<Tuple> q7(DataStream<Bid> bids) {
    return highest(bids, TEN_SECONDS, bid -> bid.price)
        .map(b -> Tuple5.of(b.auction, b.price, b.bidder, b.dateTime, b.extra), TUPLE(LONG, LONG, LONG, LONG, STRING));
  }

  /** A record is a person's id, their name or nothing, and whether they sell. */
  static DataStream<Tuple> q8(DataStream<Event> events) {
    TypeInformation<Tuple3<Long, String, Boolean>> seen = TUPLE(LONG, STRING, BOOLEAN);
    return events
        .<Tuple3<Long, String, Boolean>>flatMap(
            (event, out) -> {
              if (event.person != null) out.collect(Tuple3.of(event.person.id, event.person.name, false));
              else if (event.auction != null) out.collect(Tuple3.of(event.auction.seller, "", true));
            },
            seen)
        .keyBy(person -> person.f0, LONG)
        .window(TumblingEventTimeWindows.of(TEN_SECONDS))
        .<Tuple>reduce(
            (a, b) -> Tuple3.of(a.f0, a.f1.isEmpty() ? b.f1 : a.f1, a.f2 || b.f2),
            (id, window, all, out) -> {
              var person = all.iterator().next();
              if (person.f2 && !person.f1.isEmpty()) out.collect(Tuple3.of(id, person.f1, window.getStart()));
            },
            TUPLE(LONG, STRING, LONG));
  }

  static DataStream<Tuple> q11(DataStream<Bid> bids) {
    return bids.map(bid -> bid.bidder, LONG)
        .keyBy(bidder -> bidder, LONG)
        .window(EventTimeSessionWindows.withGap(TEN_SECONDS))
        .<long[], long[], Tuple>aggregate(
            new Count<>(),
            (bidder, window, counts, out) ->
                out.collect(Tuple4.of(bidder, counts.iterator().next()[0], window.getStart(), window.getEnd())),
            LONGS,
            TUPLE(LONG, LONG, LONG, LONG));
  }

  static DataStream<Tuple> q17(DataStream<Bid> bids) {
    return combine(bids, DAY, bid -> bid.auction, new Prices(), LONGS)
        .keyBy(part -> part.f0, LONG)
        .process(new DailyPrices(), TUPLE(LONG, STRING, LONG, LONG, LONG, LONG, LONG, LONG, LONG, LONG));
  }

  private static <In, Part> DataStream<Tuple2<Long, Part>> combine(
      DataStream<In> records,
      Duration pane,
      KeySelector<In, Long> keyOf,
      AggregateFunction<In, Part, ?> aggregate,
      TypeInformation<Part> partType) {
    return records.transform("combine", TUPLE(LONG, partType), new Combiner<>(pane.toMillis(), keyOf, aggregate));
  }

  /** The records that tie for the highest rank in each tumbling window. */
  private static <T> DataStream<T> highest(DataStream<T> records, Duration size, Highest.Rank<T> rank) {
    var type = records.getType();
    var aggregate = new Highest<>(rank, type.createSerializer(records.getExecutionConfig().getSerializerConfig()));
    TypeInformation<List<T>> listType = LIST(type);
    return combine(records, size, record -> 0L, aggregate, listType)
        .keyBy(part -> part.f0, LONG)
        .window(TumblingEventTimeWindows.of(size))
        .reduce((a, b) -> Tuple2.of(a.f0, aggregate.merge(a.f1, b.f1)))
        .<T>flatMap((best, out) -> best.f1.forEach(out::collect), type);
  }

  /** Emits a row for each part, and so once in a mini-batch. It holds one day for an auction, as a run ends within one. */
  private static class DailyPrices extends KeyedProcessFunction<Long, Tuple2<Long, long[]>, Tuple> {
    private final Prices prices = new Prices();
    private transient ValueState<long[]> sums;
    private long dayStart;
    private String day;

    @Override
    public void open(OpenContext context) {
      sums = getRuntimeContext().getState(new ValueStateDescriptor<>("prices", LONGS));
    }

    @Override
    public void processElement(Tuple2<Long, long[]> part, Context context, Collector<Tuple> out) throws Exception {
      long[] old = sums.value();
      long[] all = old == null ? part.f1 : prices.merge(old, part.f1);
      sums.update(all);
      if (context.timestamp() != dayStart) {
        dayStart = context.timestamp();
        day = LocalDate.ofEpochDay(dayStart / DAY.toMillis()).toString();
      }
      long bids = all[Prices.BIDS], low = all[Prices.LOW], high = all[Prices.HIGH], sum = all[Prices.SUM];
      out.collect(
          Tuple10.of(part.f0, day, bids, low, bids - low - high, high, all[Prices.MIN], all[Prices.MAX], sum / bids, sum));
    }
  }
}
