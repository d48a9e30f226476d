package keyloom.nexmark;

import org.apache.flink.api.common.functions.JoinFunction;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.util.Collector;

/** An inner join with no bound in time, which the DataStream API lacks. It keeps both sides in lists. */
class Join<L, R, Row> extends KeyedCoProcessFunction<Long, L, R, Row> {
  private final TypeInformation<L> leftType;
  private final TypeInformation<R> rightType;
  private final JoinFunction<L, R, Row> rowOf;
  private transient ListState<L> lefts;
  private transient ListState<R> rights;

  Join(TypeInformation<L> leftType, TypeInformation<R> rightType, JoinFunction<L, R, Row> rowOf) {
    this.leftType = leftType;
    this.rightType = rightType;
    this.rowOf = rowOf;
  }

  @Override
  public void open(OpenContext context) {
    lefts = getRuntimeContext().getListState(new ListStateDescriptor<>("lefts", leftType));
    rights = getRuntimeContext().getListState(new ListStateDescriptor<>("rights", rightType));
  }

  @Override
  public void processElement1(L left, Context context, Collector<Row> out) throws Exception {
    lefts.add(left);
    for (R right : rights.get()) out.collect(rowOf.join(left, right));
  }

  @Override
  public void processElement2(R right, Context context, Collector<Row> out) throws Exception {
    rights.add(right);
    for (L left : lefts.get()) out.collect(rowOf.join(left, right));
  }
}
