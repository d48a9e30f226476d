package keyloom.nexmark;

import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.util.Collector;

/** The best bid that each auction got while it was open, found as in samples/nexmark/winning-bids.ts. */
class WinningBids<A extends WinningBids.Lot, B extends WinningBids.Offer<B>>
    extends KeyedCoProcessFunction<Long, A, B, Tuple2<A, B>> {
  interface Lot {
    long opensAt();

    long closesAt();
  }

  interface Offer<B> {
    long madeAt();

    boolean beats(B best);
  }

  private final TypeInformation<A> auctionType;
  private final TypeInformation<B> bidType;
  private transient ValueState<A> auctions;
  private transient ValueState<B> bests;
  private transient ListState<B> waiting;

  WinningBids(TypeInformation<A> auctionType, TypeInformation<B> bidType) {
    this.auctionType = auctionType;
    this.bidType = bidType;
  }

  @Override
  public void open(OpenContext context) {
    auctions = getRuntimeContext().getState(new ValueStateDescriptor<>("auction", auctionType));
    bests = getRuntimeContext().getState(new ValueStateDescriptor<>("best", bidType));
    waiting = getRuntimeContext().getListState(new ListStateDescriptor<>("waiting", bidType));
  }

  @Override
  public void processElement1(A auction, Context context, Collector<Tuple2<A, B>> out) throws Exception {
    B best = null;
    for (B bid : waiting.get()) if (leads(bid, auction, best)) best = bid;
    waiting.clear();
    auctions.update(auction);
    bests.update(best);
    context.timerService().registerEventTimeTimer(auction.closesAt());
  }

  @Override
  public void processElement2(B bid, Context context, Collector<Tuple2<A, B>> out) throws Exception {
    A auction = auctions.value();
    if (auction == null) {
      if (!waiting.get().iterator().hasNext()) context.timerService().registerEventTimeTimer(bid.madeAt());
      waiting.add(bid);
    } else if (leads(bid, auction, bests.value())) bests.update(bid);
  }

  @Override
  public void onTimer(long timestamp, OnTimerContext context, Collector<Tuple2<A, B>> out) throws Exception {
    A auction = auctions.value();
    if (auction == null) {
      List<B> later = new ArrayList<>();
      long last = timestamp;
      for (B bid : waiting.get()) {
        if (bid.madeAt() > timestamp) later.add(bid);
        last = Math.max(last, bid.madeAt());
      }
      waiting.update(later);
      if (last > timestamp) context.timerService().registerEventTimeTimer(last);
    } else if (timestamp == auction.closesAt()) {
      B best = bests.value();
      if (best != null) out.collect(Tuple2.of(auction, best));
      auctions.clear();
      bests.clear();
    }
  }

  private boolean leads(B bid, A auction, B best) {
    return bid.madeAt() >= auction.opensAt() && bid.madeAt() <= auction.closesAt() && (best == null || bid.beats(best));
  }
}
