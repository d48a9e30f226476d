package keyloom.oracle;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.util.Collections;
import java.util.Map;

/** Kafka's Java client, for tests: it answers each line of JSON on standard input with one on standard output. */
public class Oracle {
  public static void main(String[] args) throws Exception {
    ObjectMapper json = new ObjectMapper();
    Records records = new Records(args[0]);
    Administration administration = new Administration(args[0]);
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    PrintStream output = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    for (String line; (line = input.readLine()) != null; ) {
      JsonNode request = json.readTree(line);
      try {
        Object result = switch (request.get("command").asText()) {
          case "produce" -> records.produce(request);
          case "endTransaction" -> records.endTransaction(request);
          case "read" -> records.read(request);
          case "countBrokers" -> Administration.countBrokers(args[0]);
          // A new client knows only of the brokers that are in the cluster now.
          case "reconnect" -> {
            administration.close();
            administration = new Administration(args[0]);
            yield null;
          }
          default -> administration.run(request);
        };
        output.println(json.writeValueAsString(Collections.singletonMap("result", result)));
      } catch (Exception error) {
        output.println(json.writeValueAsString(Map.of("error", error.toString())));
      }
    }
    Runtime.getRuntime().halt(0);
  }
}
