// Runs DML scripts one after another in one JVM. Janino compiles this file at start-up, so that a JRE is enough;
// it knows no lambdas and infers no generic types.
//
// A request is a line of base64 fields: the script's path, "stats" or nothing, then argument names and values.
// A reply is a line of "@host", a kind and base64 fields. Any number of "print" come before one "done" or "failed".
// "done" has the statistics. "failed" has the file and line of the failing instruction, if they are known, then the
// class and message of each exception from the outermost to the root cause.

import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.apache.hadoop.fs.LocalFileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RawLocalFileSystem;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.sysds.api.DMLScript;
import org.apache.sysds.common.Types;
import org.apache.sysds.conf.ConfigurationManager;
import org.apache.sysds.conf.DMLConfig;
import org.apache.sysds.parser.DMLProgram;
import org.apache.sysds.parser.DMLTranslator;
import org.apache.sysds.parser.ParserFactory;
import org.apache.sysds.runtime.controlprogram.BasicProgramBlock;
import org.apache.sysds.runtime.controlprogram.Program;
import org.apache.sysds.runtime.controlprogram.ProgramBlock;
import org.apache.sysds.runtime.controlprogram.context.ExecutionContextFactory;
import org.apache.sysds.runtime.instructions.Instruction;
import org.apache.sysds.runtime.util.CommonThreadPool;
import org.apache.sysds.utils.Statistics;

public class SystemdsHost {
  static final PrintStream REPLIES = System.out;
  static File folder;
  static Program running;

  /** Without its native library Hadoop starts a chmod process for each file. The umask does as well. */
  public static class PlainFiles extends RawLocalFileSystem {
    public void setPermission(Path path, FsPermission permission) {}
  }

  /** Writes no .crc file beside each file. */
  public static class UncheckedFiles extends LocalFileSystem {
    public UncheckedFiles() {
      super(new PlainFiles());
      setWriteChecksum(false);
    }
  }

  public static void main(String[] args) throws Exception {
    folder = new File(args[0]);
    // Hadoop loads UncheckedFiles by name.
    Thread.currentThread().setContextClassLoader(new SystemdsHost().getClass().getClassLoader());
    // DML's print is one println. Whatever else is written to standard output joins the log.
    System.setOut(new PrintStream(System.err, true) {
      public void println(String text) {
        reply("print", new String[] {String.valueOf((Object) text)});
      }
    });
    Runtime.getRuntime().addShutdownHook(new Thread() {
      public void run() {
        remove(folder);
      }
    });

    // Input ends when our parent does, however it does. A thread of its own sees that in the middle of a script too.
    final BlockingQueue requests = new LinkedBlockingQueue();
    new Thread() {
      public void run() {
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.US_ASCII));
        try {
          for (String line = input.readLine(); line != null; line = input.readLine()) requests.add(line);
        } catch (IOException closed) {
          // As good as the end of input.
        }
        remove(folder);
        Runtime.getRuntime().halt(0);
      }
    }.start();
    while (true) serve((String) requests.take());
  }

  static void serve(String request) {
    String[] fields = request.split(" ", -1);
    for (int i = 0; i < fields.length; i++) {
      fields[i] = new String(Base64.getDecoder().decode(fields[i]), StandardCharsets.UTF_8);
    }
    Map arguments = new HashMap();
    for (int i = 2; i < fields.length; i += 2) arguments.put(fields[i], fields[i + 1]);
    try {
      reply("done", new String[] {execute(fields[0], arguments, fields[1].equals("stats"))});
    } catch (Throwable failure) {
      reply("failed", describe(failure));
    }
    running = null;
  }

  static String[] describe(Throwable failure) {
    List fields = new ArrayList();
    String innermost = "";
    for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
      String message = cause.getMessage() == null ? "" : cause.getMessage();
      fields.add(cause.getClass().getSimpleName());
      fields.add(message);
      if (message.contains("Error evaluating instruction")) innermost = message;
    }
    Instruction failed = running == null ? null : instructionIn(innermost);
    boolean located = failed != null && failed.getFilename() != null && failed.getBeginLine() > 0;
    fields.add(0, located ? failed.getFilename() : "");
    fields.add(1, located ? Integer.toString(failed.getBeginLine()) : "");
    return (String[]) fields.toArray(new String[0]);
  }

  /** A message quotes the instruction but gives only its block's lines. One that was compiled late is not found. */
  static Instruction instructionIn(String message) {
    List blocks = new ArrayList(running.getProgramBlocks());
    blocks.addAll(running.getFunctionProgramBlocks().values());
    for (int i = 0; i < blocks.size(); i++) {
      ProgramBlock block = (ProgramBlock) blocks.get(i);
      if (block.getChildBlocks() != null) blocks.addAll(block.getChildBlocks());
      if (!(block instanceof BasicProgramBlock)) continue;
      for (Object instruction : ((BasicProgramBlock) block).getInstructions()) {
        if (message.endsWith(": " + instruction)) return (Instruction) instruction;
      }
    }
    return null;
  }

  /**
   * Returns the statistics if they are wanted. SystemDS's own entry point would mix them into the script's output, and
   * refuses argument values that are empty, hold "=" or look like options.
   */
  static String execute(String script, Map arguments, boolean stats) throws Exception {
    DMLScript.setGlobalExecMode(Types.ExecMode.SINGLE_NODE);
    DMLScript.STATISTICS = stats;
    DMLScript.loadConfiguration(null);
    DMLConfig config = ConfigurationManager.getDMLConfig();
    config.setTextValue(DMLConfig.SCRATCH_SPACE, new File(folder, "scratch").getPath());
    config.setTextValue(DMLConfig.LOCAL_TMP_DIR, new File(folder, "local").getPath());
    try {
      DMLScript.initHadoopExecution(config);
      Statistics.startCompileTimer();
      running = compile(script, arguments, config);
      Statistics.stopCompileTimer();
      Statistics.startRunTimer();
      running.execute(ExecutionContextFactory.createContext(running));
      Statistics.stopRunTimer();
      return stats ? Statistics.display() : "";
    } finally {
      DMLScript.cleanupHadoopExecution(config);
      CommonThreadPool.shutdownAsyncPools();
    }
  }

  static Program compile(String script, Map arguments, DMLConfig config) throws Exception {
    DMLProgram tree = ParserFactory.createParser().parse(script, DMLScript.readDMLScript(true, script), arguments);
    DMLTranslator translator = new DMLTranslator(tree);
    translator.liveVariableAnalysis(tree);
    translator.validateParseTree(tree);
    translator.constructHops(tree);
    translator.rewriteHopsDAG(tree);
    translator.constructLops(tree);
    translator.rewriteLopDAG(tree);
    return translator.getRuntimeProgram(tree, config);
  }

  static void reply(String kind, String[] fields) {
    StringBuilder line = new StringBuilder("@host ").append(kind);
    for (int i = 0; i < fields.length; i++) {
      line.append(' ').append(Base64.getEncoder().encodeToString(fields[i].getBytes(StandardCharsets.UTF_8)));
    }
    REPLIES.println(line.toString());
  }

  static void remove(File file) {
    File[] children = Files.isSymbolicLink(file.toPath()) ? null : file.listFiles();
    for (int i = 0; children != null && i < children.length; i++) remove(children[i]);
    file.delete();
  }
}
