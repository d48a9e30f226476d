package keyloom.bench;

import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.runtime.state.VoidNamespace;
import org.apache.flink.runtime.state.VoidNamespaceSerializer;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.operators.KeyedProcessOperator;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.util.Collector;

/** A count and a sum for each key. One state holds both, which saves Flink a lookup an event. */
public class Tally extends KeyedProcessFunction<String, Event, String> {
  public static class Totals {
    public long count;
    public long sum;
  }

  private transient ValueState<Totals> state;

  @Override
  public void open(OpenContext context) {
    state = getRuntimeContext().getState(descriptor());
  }

  @Override
  public void processElement(Event event, Context context, Collector<String> out) throws Exception {
    Totals totals = state.value();
    if (totals == null) totals = new Totals();
    totals.count++;
    totals.sum += event.amount;
    state.update(totals);
  }

  private static ValueStateDescriptor<Totals> descriptor() {
    return new ValueStateDescriptor<>("totals", Totals.class);
  }

  /** The operator that `process` would make, which also emits every key's tally once the input has ended. */
  static class Operator extends KeyedProcessOperator<String, Event, String> {
    Operator() {
      super(new Tally());
    }

    @Override
    public void finish() throws Exception {
      this.<String>getKeyedStateBackend()
          .applyToAllKeys(VoidNamespace.INSTANCE, VoidNamespaceSerializer.INSTANCE, descriptor(), this::emit);
      super.finish();
    }

    private void emit(String user, ValueState<Totals> state) throws Exception {
      Totals totals = state.value();
      output.collect(new StreamRecord<>(user + " " + totals.count + " " + totals.sum));
    }
  }
}
