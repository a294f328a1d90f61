// Runs DML scripts one after another in one JVM. Janino compiles this file at start-up, so that a JRE is enough;
// it knows no lambdas and infers no generic types.
//
// Its arguments are a temporary folder, the execution mode, and then names and values of SystemDS's settings.
// A request is a line of base64 fields: the name of one of the cases in `answer`, and its operands.
// A reply is a line of "@host", a kind and base64 fields. Any number of "print" come before one "done" or "failed".
// "done" has the answer. "failed" has the file and line of the failing instruction, if they are known, then the
// class and message of each exception from the outermost to the root cause.

import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.LinkedBlockingQueue;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FileUtil;
import org.apache.hadoop.fs.LocalFileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RawLocalFileSystem;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.io.compress.CompressionCodec;
import org.apache.hadoop.io.compress.CompressionCodecFactory;
import org.apache.hadoop.util.ShutdownHookManager;
import org.apache.sysds.api.DMLScript;
import org.apache.sysds.common.Types;
import org.apache.sysds.conf.ConfigurationManager;
import org.apache.sysds.conf.DMLConfig;
import org.apache.sysds.hops.OptimizerUtils;
import org.apache.sysds.parser.DMLProgram;
import org.apache.sysds.parser.DMLTranslator;
import org.apache.sysds.parser.ParserFactory;
import org.apache.sysds.runtime.controlprogram.BasicProgramBlock;
import org.apache.sysds.runtime.controlprogram.Program;
import org.apache.sysds.runtime.controlprogram.ProgramBlock;
import org.apache.sysds.runtime.controlprogram.context.ExecutionContextFactory;
import org.apache.sysds.runtime.instructions.Instruction;
import org.apache.sysds.runtime.util.CommonThreadPool;
import org.apache.sysds.utils.Explain;
import org.apache.sysds.utils.Statistics;
import org.codehaus.janino.SimpleCompiler;

public class SystemdsHost {
  static final PrintStream REPLIES = System.out;
  static final int SAMPLE_BYTES = 1 << 22;
  /** Enough to find two that have a line, even among compressed parts that are empty. */
  static final int MOST_PARTS_LISTED = 1000;
  /** Hadoop runs its hooks in falling order. Spark stops at 40, and the file systems close at 10. */
  static final int CLEAN_UP_PRIORITY = 20;
  static final Map SETTINGS = new HashMap();
  /** Paths that go when the JVM does. */
  static final List TEMPORARIES = new CopyOnWriteArrayList();
  static File folder;
  static Types.ExecMode mode;
  /** For SystemDS's intermediate results, and for local files that executors have to read. */
  static Path scratch;
  /** Whether executors see this machine's files under the same paths. */
  static boolean seesLocalFiles;
  static Program running;
  static Class tables;

  /** Without its native library Hadoop starts a chmod process for each file. The umask does as well. */
  public static class PlainFiles extends RawLocalFileSystem {
    public void setPermission(Path path, FsPermission permission) {}

    /** Spark reads the parts of a table in the order of this list, which HDFS sorts and a local disk does not. */
    public FileStatus[] listStatus(Path path) throws IOException {
      FileStatus[] entries = super.listStatus(path);
      Arrays.sort(entries);
      return entries;
    }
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
    mode = Types.ExecMode.valueOf(args[1]);
    for (int i = 2; i < args.length; i += 2) SETTINGS.put(args[i], args[i + 1]);
    useUncheckedFiles();
    // DML's print is one println. Whatever else is written to standard output joins the log.
    System.setOut(new PrintStream(System.err, true) {
      public void println(String text) {
        reply("print", new String[] {String.valueOf((Object) text)});
      }
    });
    ShutdownHookManager.get().addShutdownHook(new Runnable() {
      public void run() {
        cleanUp();
      }
    }, CLEAN_UP_PRIORITY);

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
        System.exit(0);
      }
    }.start();
    while (true) serve((String) requests.take());
  }

  /** Through Hadoop's cache and not its configuration, which Spark would hand to executors that lack the class. */
  static void useUncheckedFiles() throws IOException {
    Configuration configuration = new Configuration();
    configuration.setClassLoader(new SystemdsHost().getClass().getClassLoader());
    configuration.set("fs.file.impl", "SystemdsHost$UncheckedFiles");
    FileSystem.closeAll();
    FileSystem.get(URI.create("file:///"), configuration);
  }

  static void serve(String request) {
    String[] fields = request.split(" ", -1);
    for (int i = 0; i < fields.length; i++) {
      fields[i] = new String(Base64.getDecoder().decode(fields[i]), StandardCharsets.UTF_8);
    }
    try {
      if (scratch == null) chooseScratch();
      reply("done", new String[] {answer(fields)});
    } catch (Throwable failure) {
      reply("failed", describe(failure));
    }
    running = null;
  }

  static String answer(String[] fields) throws Exception {
    switch (fields[0]) {
      case "run":
        Map arguments = new HashMap();
        for (int i = 4; i < fields.length; i += 2) arguments.put(fields[i], fields[i + 1]);
        boolean isHybrid = mode == Types.ExecMode.SPARK && fields[2].contains("hybrid");
        DMLScript.setGlobalExecMode(isHybrid ? Types.ExecMode.HYBRID : mode);
        return run(fields[1], fields[2].contains("stats"), fields[3].split(" "), arguments);
      case "kind":
        return kindOf(new Path(fields[1]));
      case "qualify":
        return filesOf(new Path(fields[1])).makeQualified(new Path(fields[1])).toString();
      case "sample":
        return sample(new Path(fields[1]), new File(fields[2]), Integer.parseInt(fields[3]));
      case "put":
        filesOf(new Path(fields[1])).copyFromLocalFile(localPath(fields[2]), new Path(fields[1]));
        return "";
      case "scratch":
        return filesOf(scratch).makeQualified(new Path(scratch, UUID.randomUUID().toString())).toString();
      case "tables":
        return askTables(fields);
      case "temporary":
        TEMPORARIES.add(new Path(fields[1]));
        return "";
      case "move":
        move(new Path(fields[1]), new Path(fields[2]));
        return "";
      default:
        throw new IllegalArgumentException(fields[0]);
    }
  }

  static FileSystem filesOf(Path path) throws IOException {
    return path.getFileSystem(ConfigurationManager.getCachedJobConf());
  }

  static void chooseScratch() throws IOException {
    String parent = (String) SETTINGS.get(DMLConfig.SCRATCH_SPACE);
    seesLocalFiles = parent == null && filesOf(new Path(".")).getUri().getScheme().equals("file");
    Path path = new Path(seesLocalFiles ? folder.getPath() : parent == null ? "." : parent, "onnx2sysds-" + UUID.randomUUID());
    scratch = seesLocalFiles ? path : filesOf(path).makeQualified(path);
    TEMPORARIES.add(scratch);
  }

  /** The arguments named in `shared` are local folders. The script gets copies, and its new files are brought back. */
  static String run(String script, boolean stats, String[] shared, Map arguments) throws Exception {
    if (seesLocalFiles) return execute(script, arguments, stats);
    Map copied = new HashMap(arguments);
    Path copies = new Path(scratch, "shared");
    try {
      for (int i = 0; i < shared.length && !shared[i].isEmpty(); i++) {
        copyMissing(localPath(arguments.get(shared[i])), new Path(copies, "folder" + i));
        copied.put(shared[i], new Path(copies, "folder" + i).toString());
      }
      String statistics = execute(script, copied, stats);
      for (int i = 0; i < shared.length && !shared[i].isEmpty(); i++) {
        copyMissing(new Path(copies, "folder" + i), localPath(arguments.get(shared[i])));
      }
      return statistics;
    } finally {
      filesOf(copies).delete(copies, true);
    }
  }

  static Path localPath(Object file) {
    return new Path(new File((String) file).toURI());
  }

  static void copyMissing(Path from, Path to) throws IOException {
    filesOf(to).mkdirs(to);
    for (FileStatus entry : filesOf(from).listStatus(from)) {
      Path target = new Path(to, entry.getPath().getName());
      if (filesOf(to).exists(target)) continue;
      FileUtil.copy(filesOf(from), entry.getPath(), filesOf(to), target, false, ConfigurationManager.getCachedJobConf());
    }
  }

  static String kindOf(Path path) throws IOException {
    if (!filesOf(path).exists(path)) return "missing";
    if (filesOf(path).getFileStatus(path).isFile()) return "file";
    return filesOf(path).listStatus(path).length == 0 ? "empty" : "folder";
  }

  /** The files in a folder and below it, in order, each with its path from there. Hadoop's own begin with _ or a dot. */
  static void listParts(Path path, String prefix, Map parts, int most) throws IOException {
    for (FileStatus entry : filesOf(path).listStatus(path)) {
      String name = entry.getPath().getName();
      if (parts.size() >= most || !name.matches("(?s)[^_.].*|_.*=.*")) continue;
      if (!entry.isFile()) listParts(entry.getPath(), prefix + name + "/", parts, most);
      else if (entry.getLen() > 0) parts.put(prefix + name, entry.getPath());
    }
  }

  /** Copies the first whole lines of a file, or of a part, whose name it gives. Of those that have any, `skipped` go first. */
  static String sample(Path path, File target, int skipped) throws IOException {
    Map parts = new LinkedHashMap();
    if (filesOf(path).getFileStatus(path).isFile()) parts.put("", path);
    else listParts(path, "", parts, MOST_PARTS_LISTED);
    byte[] bytes = new byte[0];
    String found = "";
    for (Object name : parts.keySet()) {
      if (bytes.length > 0) continue;
      Path part = (Path) parts.get(name);
      CompressionCodec codec = new CompressionCodecFactory(ConfigurationManager.getCachedJobConf()).getCodec(part);
      InputStream input = filesOf(path).open(part);
      if (codec != null) input = codec.createInputStream(input);
      bytes = input.readNBytes(SAMPLE_BYTES);
      input.close();
      if (bytes.length > 0 && skipped-- > 0) bytes = new byte[0];
      found = (String) name;
    }
    int end = bytes.length;
    while (bytes.length == SAMPLE_BYTES && end > 0 && bytes[end - 1] != '\n') end--;
    // Parquet need not have a line break.
    Files.write(target.toPath(), Arrays.copyOf(bytes, end > 0 ? end : bytes.length));
    return found;
  }

  /** `fields` are "tables", the path of SparkTables.java, and a request to it. */
  static String askTables(String[] fields) throws Exception {
    if (tables == null) {
      SimpleCompiler compiler = new SimpleCompiler();
      compiler.setParentClassLoader(Thread.currentThread().getContextClassLoader());
      compiler.cookFile(fields[1], "UTF-8");
      tables = compiler.getClassLoader().loadClass("SparkTables");
    }
    Object request = Arrays.copyOfRange(fields, 2, fields.length);
    return (String) tables.getMethod("answer", new Class[] {folder.getClass(), fields.getClass()})
      .invoke(null, new Object[] {folder, request});
  }

  static void move(Path from, Path to) throws IOException {
    filesOf(to).delete(to, true);
    if (!filesOf(from).rename(from, to)) throw new IOException("cannot rename " + from + " to " + to);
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
    DMLScript.STATISTICS = stats;
    DMLScript.loadConfiguration(null);
    DMLConfig config = ConfigurationManager.getDMLConfig();
    config.setTextValue(DMLConfig.LOCAL_TMP_DIR, new File(folder, "local").getPath());
    for (Object name : SETTINGS.keySet()) config.setTextValue((String) name, (String) SETTINGS.get(name));
    config.setTextValue(DMLConfig.SCRATCH_SPACE, scratch.toString());
    ConfigurationManager.setGlobalConfig(OptimizerUtils.constructCompilerConfig(config));
    try {
      DMLScript.initHadoopExecution(config);
      Statistics.startCompileTimer();
      running = compile(script, arguments, config);
      Statistics.stopCompileTimer();
      if (stats) Statistics.resetNoOfCompiledJobs(Explain.countDistributedOperations(running).numJobs);
      Statistics.startRunTimer();
      running.execute(ExecutionContextFactory.createContext(running));
      Statistics.stopRunTimer();
      return stats ? Statistics.display(mode == Types.ExecMode.SINGLE_NODE ? 10 : 100) : "";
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

  static void cleanUp() {
    for (Object path : TEMPORARIES) {
      try {
        filesOf((Path) path).delete((Path) path, true);
      } catch (IOException unreachable) {
        // Nobody is left to tell, and the others may still go.
      }
    }
    remove(folder);
  }

  static void remove(File file) {
    File[] children = Files.isSymbolicLink(file.toPath()) ? null : file.listFiles();
    for (int i = 0; children != null && i < children.length; i++) remove(children[i]);
    file.delete();
  }
}
