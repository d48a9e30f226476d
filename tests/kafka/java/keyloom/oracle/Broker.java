package keyloom.oracle;

import java.io.File;
import java.io.IOException;
import kafka.server.KafkaConfig;
import kafka.server.KafkaRaftServer;
import kafka.tools.StorageTool;
import org.apache.kafka.common.utils.Exit;
import org.apache.kafka.common.utils.Time;
import org.apache.kafka.common.utils.Utils;

/** Formats the storage if it is new, and runs Apache Kafka's own broker until standard input ends. */
public class Broker {
  public static void main(String[] args) throws Exception {
    String properties = args[0];
    String clusterId = "a2V5bG9vbS1rYWZrYS10ZQ";
    StorageTool.execute(
        new String[] {"format", "--ignore-formatted", "--cluster-id", clusterId, "--config", properties}, System.err);

    // A parent that is killed leaves neither a broker nor its files behind.
    Thread watcher = new Thread(() -> {
      try {
        System.in.readAllBytes();
        // The broker would halt at the first file that it misses, and may still write others.
        Exit.setHaltProcedure((status, message) -> {});
        delete(new File(properties).getParentFile(), 10);
      } catch (IOException error) {
        error.printStackTrace();
      } finally {
        Runtime.getRuntime().halt(0);
      }
    });
    watcher.setDaemon(true);
    watcher.start();

    var server = new KafkaRaftServer(KafkaConfig.fromProps(Utils.loadProps(properties), false), Time.SYSTEM);
    server.startup();
    System.out.println("ready");
    server.awaitShutdown();
  }

  private static void delete(File folder, int tries) throws IOException {
    try {
      Utils.delete(folder);
    } catch (IOException error) {
      if (tries == 1) throw error;
      delete(folder, tries - 1);
    }
  }
}
