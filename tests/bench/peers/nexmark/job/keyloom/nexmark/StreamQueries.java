package keyloom.nexmark;

import static org.apache.flink.api.common.typeinfo.Types.LONG;
import static org.apache.flink.api.common.typeinfo.Types.POJO;
import static org.apache.flink.api.common.typeinfo.Types.STRING;
import static org.apache.flink.api.common.typeinfo.Types.TUPLE;

import keyloom.nexmark.Event.Auction;
import keyloom.nexmark.Event.Bid;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.MapFunction;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.java.tuple.Tuple;
import org.apache.flink.api.java.tuple.Tuple14;
import org.apache.flink.api.java.tuple.Tuple15;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.api.java.tuple.Tuple4;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.util.Collector;

/**
 * The queries in the DataStream API, by the same algorithms as the samples. A step next to the source filters and
 * projects at once, since each operator in a chain costs as much as such work does.
 */
public class StreamQueries {
  static void run(String query, StreamExecutionEnvironment environment) throws Exception {
    var feed = new Feed<Event>(POJO(Event.class), event -> event);
    DataStream<Event> events = environment.fromSource(feed, WatermarkStrategy.noWatermarks(), "events");
    DataStream<Tuple> rows =
        switch (query) {
          case "q2" -> q2(events);
          case "q3" -> q3(events);
          case "q4" -> q4(events);
          case "q5" -> WindowQueries.q5(bidsOf(events));
          case "q7" -> WindowQueries.q7(bidsOf(events));
          case "q8" -> WindowQueries.q8(events);
          case "q9" -> q9(events);
          case "q11" -> WindowQueries.q11(bidsOf(events));
          case "q17" -> WindowQueries.q17(bidsOf(events));
          case "q20" -> q20(events);
          default -> throw new IllegalArgumentException("There is no query " + query);
        };
    rows.sinkTo(Digest.ofTuples());
    environment.execute();
  }

  private static DataStream<Tuple> q2(DataStream<Event> events) {
    return pick(
        events,
        e -> e.bid != null && e.bid.auction % 123 == 0 ? Tuple2.of(e.bid.auction, e.bid.price) : null,
        TUPLE(LONG, LONG));
  }

  private static DataStream<Tuple> q3(DataStream<Event> events) {
    DataStream<Tuple4<Long, String, String, String>> persons =
        pick(
            events,
            event -> {
              var p = event.person;
              boolean isWestern = p != null && (p.state.equals("OR") || p.state.equals("ID") || p.state.equals("CA"));
              return isWestern ? Tuple4.of(p.id, p.name, p.city, p.state) : null;
            },
            TUPLE(LONG, STRING, STRING, STRING));
    DataStream<Tuple2<Long, Long>> auctions =
        pick(
            events,
            e -> e.auction != null && e.auction.category == 10 ? Tuple2.of(e.auction.seller, e.auction.id) : null,
            TUPLE(LONG, LONG));
    return persons
        .connect(auctions)
        .keyBy(person -> person.f0, auction -> auction.f0, LONG)
        .<Long, Tuple>process(
            new Join<>(persons.getType(), auctions.getType(), (p, a) -> Tuple4.of(p.f1, p.f2, p.f3, a.f1)),
            TUPLE(STRING, STRING, STRING, LONG));
  }

  private static DataStream<Tuple> q4(DataStream<Event> events) {
    var auctions = pick(events, e -> e.auction == null ? null : Lot.of(e.auction), TypeInformation.of(Lot.class));
    var bids = pick(events, e -> e.bid == null ? null : Offer.of(e.bid), TypeInformation.of(Offer.class));
    return auctions
        .connect(bids)
        .keyBy(auction -> auction.f0, bid -> bid.f0, LONG)
        .<Long, Tuple2<Lot, Offer>>process(
            new WinningBids<>(auctions.getType(), bids.getType()), TUPLE(auctions.getType(), bids.getType()))
        .map(winner -> Tuple2.of(winner.f0.f3, winner.f1.f1), TUPLE(LONG, LONG))
        .keyBy(sale -> sale.f0, LONG)
        .process(new Mean(), TUPLE(LONG, LONG));
  }

  private static DataStream<Tuple> q9(DataStream<Event> events) {
    var auctions = pick(events, event -> event.auction, POJO(Auction.class));
    var bids = bidsOf(events);
    return auctions
        .connect(bids)
        .keyBy(auction -> auction.id, bid -> bid.auction, LONG)
        .<Long, Tuple2<Auction, Bid>>process(
            new WinningBids<>(auctions.getType(), bids.getType()), TUPLE(auctions.getType(), bids.getType()))
        .map(
            winner -> {
              Auction a = winner.f0;
              Bid b = winner.f1;
              return Tuple15.of(a.id, a.itemName, a.description, a.initialBid, a.reserve, a.dateTime, a.expires,
                  a.seller, a.category, a.extra, b.auction, b.bidder, b.price, b.dateTime, b.extra);
            },
            TUPLE(LONG, STRING, STRING, LONG, LONG, LONG, LONG, LONG, LONG, STRING, LONG, LONG, LONG, LONG, STRING));
  }

  private static DataStream<Tuple> q20(DataStream<Event> events) {
    var bids = bidsOf(events);
    var auctions = pick(events, e -> e.auction != null && e.auction.category == 10 ? e.auction : null, POJO(Auction.class));
    return bids.connect(auctions)
        .keyBy(bid -> bid.auction, auction -> auction.id, LONG)
        .<Long, Tuple>process(
            new Join<>(
                bids.getType(),
                auctions.getType(),
                (b, a) -> Tuple14.of(b.auction, b.bidder, b.price, b.dateTime, b.extra, a.itemName, a.description,
                    a.initialBid, a.reserve, a.dateTime, a.expires, a.seller, a.category, a.extra)),
            TUPLE(LONG, LONG, LONG, LONG, STRING, STRING, STRING, LONG, LONG, LONG, LONG, LONG, LONG, STRING));
  }

  private static DataStream<Bid> bidsOf(DataStream<Event> events) {
    return pick(events, event -> event.bid, POJO(Bid.class));
  }

  /** Leaves out the events for which `picker` gives null. */
  private static <T> DataStream<T> pick(DataStream<Event> events, MapFunction<Event, T> picker, TypeInformation<T> type) {
    return events.<T>flatMap(
        (event, out) -> {
          T picked = picker.map(event);
          if (picked != null) out.collect(picked);
        },
        type);
  }

  /** What q4 needs of an auction. A tuple is quicker to serialize than a POJO. */
  public static class Lot extends Tuple4<Long, Long, Long, Long> implements WinningBids.Lot {
    static Lot of(Auction auction) {
      var lot = new Lot();
      lot.setFields(auction.id, auction.dateTime, auction.expires, auction.category);
      return lot;
    }

    @Override
    public long opensAt() {
      return f1;
    }

    @Override
    public long closesAt() {
      return f2;
    }
  }

  public static class Offer extends Tuple3<Long, Long, Long> implements WinningBids.Offer<Offer> {
    static Offer of(Bid bid) {
      var offer = new Offer();
      offer.setFields(bid.auction, bid.price, bid.dateTime);
      return offer;
    }

    @Override
    public long madeAt() {
      return f2;
    }

    @Override
    public boolean beats(Offer best) {
      return f1 > best.f1;
    }
  }

  private static class Mean extends KeyedProcessFunction<Long, Tuple2<Long, Long>, Tuple> {
    private transient ValueState<Tuple2<Long, Long>> sumAndCount;

    @Override
    public void open(OpenContext context) {
      sumAndCount = getRuntimeContext().getState(new ValueStateDescriptor<Tuple2<Long, Long>>("mean", TUPLE(LONG, LONG)));
    }

    @Override
    public void processElement(Tuple2<Long, Long> sale, Context context, Collector<Tuple> out) throws Exception {
      var old = sumAndCount.value();
      var next = old == null ? Tuple2.of(sale.f1, 1L) : Tuple2.of(old.f0 + sale.f1, old.f1 + 1);
      sumAndCount.update(next);
      out.collect(Tuple2.of(sale.f0, next.f0 / next.f1));
    }
  }
}
