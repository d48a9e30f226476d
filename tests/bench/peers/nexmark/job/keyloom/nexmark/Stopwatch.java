package keyloom.nexmark;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;

/** Runs from when every split has warmed up until the last sink has had its last row. */
class Stopwatch {
  static final CompletableFuture<Void> started = new CompletableFuture<>();
  static final AtomicInteger checkpoints = new AtomicInteger();
  static final AtomicInteger warmCheckpoints = new AtomicInteger();
  static long ns;
  static long processorNs;

  private static int coldSplits;
  private static long startedAtNs;
  private static long processorAtStartNs;

  static synchronized void awaitSplits(int splits) {
    coldSplits = splits;
  }

  static synchronized void splitIsWarm() {
    if (--coldSplits > 0) return;
    startedAtNs = System.nanoTime();
    processorAtStartNs = processorNow();
    started.complete(null);
  }

  static synchronized void sinkHasEnded() {
    ns = System.nanoTime() - startedAtNs;
    processorNs = processorNow() - processorAtStartNs;
  }

  private static long processorNow() {
    return ProcessHandle.current().info().totalCpuDuration().orElseThrow().toNanos();
  }
}
