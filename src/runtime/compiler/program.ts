import type { Algorithm } from '../../dml/library.ts';
import { findByPath, findFunction, functionNames, type Module, type UserFunction } from '../../dml/modules.ts';
import { bindArguments, signatureOf } from '../../dml/signature.ts';
import type { DeclaredType, Expression, Parameter, Statement } from '../../dml/syntax.ts';
import { CONSTANTS, validate } from '../../dml/validate.ts';
import { ScriptError } from '../../errors.ts';
import { MANIFEST } from '../../tensor-library/manifest.ts';
import { APACHE_QUIRKS } from '../builtins/apache-quirks.ts';
import type { Builtin, Operation, Site } from '../builtins/define.ts';
import { BUILTINS } from '../builtins/registry.ts';
import { isCompressed } from '../compress/compressed.ts';
import { callPlain, plainValue } from '../compress/expand.ts';
import { callIntrinsic } from '../compress/link.ts';
import type { Context } from '../context.ts';
import { locate, throughCall } from '../failure.ts';
import type { Intrinsic } from '../intrinsics/define.ts';
import { intrinsicFor } from '../intrinsics/match.ts';
import { Parfor } from '../parallel/parfor.ts';
import { asBoolean, asInteger, asNumber, asString } from '../scalars.ts';
import {
  describe,
  Int,
  isFrame,
  isList,
  isMatrix,
  isScalar,
  isTensor,
  release,
  retain,
  type Held,
  type Value,
} from '../values.ts';
import { compileRegions, type Runner, type Scope, type Variables } from './emit.ts';
import { explainBody } from './explain.ts';
import { assignment, lower, traceLiveness } from './regions.ts';

/** Takes over its arguments, which are in the order of the parameters, and returns results that the caller owns. */
type Invocation = (args: readonly (Held | undefined)[]) => Held[];

/** A value as a parameter of each type holds it, or undefined if it cannot. Scalars convert, as in SystemDS. */
const CONVERSIONS: Readonly<Record<DeclaredType, (value: Value, role: string) => Value | undefined>> = {
  int: (value, role) => (value instanceof Int ? value : isScalar(value) ? new Int(asInteger(value, role)) : undefined),
  double: (value, role) => (isScalar(value) ? asNumber(value, role) : undefined),
  boolean: (value, role) => (isScalar(value) ? asBoolean(value, role) : undefined),
  string: (value, role) => (isScalar(value) ? asString(value, role) : undefined),
  matrix: (value) => (isMatrix(value) ? value : undefined),
  frame: (value) => (isFrame(value) ? value : undefined),
  list: (value) => (isList(value) ? value : undefined),
  tensor: (value) => (isTensor(value) ? value : undefined),
  unknown: (value) => value,
};

/** `if (!exists(x)) x = default`, for a parameter that has a default. */
function defaulting({ at, name, fallback }: Parameter): Statement[] {
  if (!fallback) return [];
  const condition: Expression = { kind: 'call', at, name: 'exists', args: [{ value: { kind: 'variable', at, name } }] };
  return [{ kind: 'if', at, condition, body: [], otherwise: [assignment(name, fallback)] }];
}

interface FragmentOptions {
  /** What `-explain` calls it. Without one it is not shown. */
  readonly title?: string;
  /** The variables that the caller may set before it runs. They have the first slots. */
  readonly given?: readonly string[];
  /** Those that the caller reads afterwards. Any other is released after its last use. */
  readonly kept?: readonly string[];
  /** Functions that go before all others. */
  readonly callees?: ReadonlyMap<string, Builtin>;
}

/** Compiled statements. */
export interface Fragment {
  readonly run: Runner;
  /** The variables, with only the constants set. */
  readonly initial: Variables;
  readonly slots: ReadonlyMap<string, number>;
  /** The variables that it may read before it sets them. */
  readonly live: ReadonlySet<string>;
}

/** A validated script, with the bodies that have been compiled so far. */
export class Program {
  readonly root: Module;
  private readonly context: Context;
  private readonly invocations = new Map<UserFunction, Invocation>();
  private readonly calleesOfText = new Map<string, Builtin>();

  constructor(root: Module, context: Context) {
    this.root = root;
    this.context = context;
  }

  run(): void {
    const { run, initial } = this.compileFragment(this.root, this.root.script.body, { title: 'the main program' });
    try {
      run(initial);
    } finally {
      initial.forEach(release);
    }
  }

  compileFragment(
    module: Module,
    body: readonly Statement[],
    { title, given = [], kept = [], callees }: FragmentOptions,
  ): Fragment {
    const slots = new Map(Array.from(new Set(given), (name, slot) => [name, slot]));
    const regions = lower(body, slots);
    for (const name of kept) if (!slots.has(name)) slots.set(name, slots.size);
    const live = traceLiveness(regions, new Set(kept));
    const { context } = this;
    const { source } = module.script;
    const scope: Scope = {
      source,
      slots,
      context,
      scriptArgument: (name) => context.scriptArguments.get(name),
      callee: (name) => callees?.get(name) ?? this.callee(module, name),
      parfor: (loop) => new Parfor(loop, { program: this, module, slots, context }),
      link: ({ callee, label, names = [] }, at) => callee.link(this.site(module, label, names, at)),
    };
    const isIntrinsic = (name: string): boolean => this.intrinsicOf(findFunction(module, name)) !== undefined;
    if (title !== undefined) context.explain?.(explainBody(title, regions, { ...scope, isIntrinsic }));
    const run = compileRegions(regions, scope);
    return { run, slots, live, initial: Array.from(slots.keys(), (name) => CONSTANTS.get(name)) };
  }

  private site(module: Module, label: string, names: Site['names'], at: number): Site {
    return {
      context: this.context,
      label,
      names,
      source: module.script.source,
      at,
      call: (name, args) => this.callByName(module, name, args, at),
    };
  }

  /** A script's own function hides the built-in or the algorithm of its name. */
  private callee(module: Module, name: string): Builtin {
    const user = findFunction(module, name);
    const quirk = module.script.source.fromApache ? APACHE_QUIRKS.get(name) : undefined;
    const callee = user ? this.asCallee(user) : (quirk ?? BUILTINS.get(name));
    if (callee) return callee;
    const { library } = this.context;
    const algorithm = library.find(name);
    if (algorithm) return this.algorithmCallee(algorithm);
    throw new ScriptError(library.describeUndefined(name, [...functionNames(module), ...BUILTINS.keys()]));
  }

  private algorithmCallee({ main, ofScalar = main }: Algorithm): Builtin {
    const general = this.asCallee(main);
    if (ofScalar === main) return general;
    const link = (site: Site): Operation => {
      const [onScalar, otherwise] = [this.asCallee(ofScalar).link(site), general.link(site)];
      return (...args) => (args[0] !== undefined && isScalar(args[0]) ? onScalar : otherwise)(...args);
    };
    return { ...general, link };
  }

  private asCallee(user: UserFunction): Builtin {
    const signature = signatureOf(user.definition);
    const link = ({ label, source, at }: Site): Operation => {
      let invoke: Invocation | undefined;
      return (...args) => {
        try {
          const results = (invoke ??= this.invocation(user))(args);
          return signature.results > 1 ? results : results[0];
        } catch (error) {
          throw throughCall(error, label, source, at);
        }
      };
    };
    return { ...signature, effects: true, consumes: Infinity, takesCompressed: true, link };
  }

  /**
   * What a name in a string stands for. A sourced file may mean a function of the main script, and an algorithm means
   * that before one of its own, because the name is then the user's.
   */
  private calleeOfText(module: Module, name: string): Builtin {
    const { library, scriptArguments } = this.context;
    const [first, second] = library.owns(module) ? [this.root, module] : [module, this.root];
    const user =
      findFunction(first, name) ?? findFunction(second, name) ?? findByPath(first, name) ?? findByPath(second, name);
    if (user) return this.asCallee(user);
    const loaded = BUILTINS.has(name) ? undefined : library.find(name)?.main.module;
    if (loaded) validate(loaded, { builtins: BUILTINS, library, scriptArguments }, { functionsOnly: true });
    const shared = loaded || BUILTINS.has(name) ? undefined : library.findInApacheScripts(name);
    return shared ? this.asCallee(shared) : this.callee(first, name);
  }

  private callByName(module: Module, written: string, given: Parameters<Site['call']>[1], at: number): Value[] {
    const name = written.replace(/^\.(?:defaultNS|builtinNS)::/, '');
    const key = `${module.script.source.path}\n${name}`;
    const callee = this.calleesOfText.get(key) ?? this.calleeOfText(module, name);
    this.calleesOfText.set(key, callee);
    const args = given(callee);
    const bound = bindArguments(name, callee, args).map((value, i) =>
      value !== undefined && i < (callee.consumes ?? 0) ? retain(value) : value,
    );
    const run = callee.link(
      this.site(
        module,
        name,
        args.map((argument) => argument.name),
        at,
      ),
    );
    const result = callee.takesCompressed
      ? run(...(bound as Value[]))
      : callPlain(run, bound, name, this.context, callee.consumes);
    const results = result === undefined ? [] : Array.isArray(result) ? result : [result];
    return results.map((value) => plainValue(value, `the result of ${name}`, this.context));
  }

  invocation(user: UserFunction): Invocation {
    let invoke = this.invocations.get(user);
    if (!invoke) this.invocations.set(user, (invoke = this.compileFunction(user)));
    return invoke;
  }

  private intrinsicOf(user: UserFunction | undefined): Intrinsic | undefined {
    return user && this.context.intrinsics ? intrinsicFor(user) : undefined;
  }

  private compileFunction(user: UserFunction): Invocation {
    const { name, parameters } = user.definition;
    const converters = parameters.map(({ name: parameter, type }) => {
      const role = `the argument "${parameter}" of ${name}`;
      return (value: Held): Held => {
        const asMatrix = type === 'matrix' || type === 'unknown' ? value : undefined;
        const converted = isCompressed(value) ? asMatrix : CONVERSIONS[type](value, role);
        if (converted !== undefined) return converted;
        throw new ScriptError(`${role} must be of type ${type}, but is ${describe(value)}`);
      };
    });
    const intrinsic = this.intrinsicOf(user);
    // An intrinsic takes every argument, so it is given the defaults that are TRUE or FALSE.
    const flags = user.definition.parameters.map(({ fallback }) =>
      intrinsic && fallback?.kind === 'boolean' ? fallback.value : undefined,
    );
    let written: Invocation | undefined;
    return (given) => {
      const args = converters.map((convert, i) => (given[i] === undefined ? flags[i] : convert(given[i])));
      const results =
        intrinsic && args.every((value) => value !== undefined)
          ? callIntrinsic(intrinsic, args, name, this.context)
          : undefined;
      if (!results) return (written ??= this.bodyOf(user))(args);
      args.forEach(release);
      return results;
    };
  }

  /** The tensor library's bodies are written for doubles, even in a model whose activations are not. */
  private bodyOf(user: UserFunction): Invocation {
    const { device } = this.context;
    const written = this.asWritten(user);
    if (!device.roundsActivations || !MANIFEST.has(user.definition.name)) return written;
    return (args) => device.withStepsInDoubles(() => written(args));
  }

  private asWritten({ module, definition: { name, body, parameters, results } }: UserFunction): Invocation {
    const { run, initial, slots, live } = this.compileFragment(module, [...parameters.flatMap(defaulting), ...body], {
      title: name,
      given: parameters.map((parameter) => parameter.name),
      kept: results.map((result) => result.name),
    });
    const needed = parameters.map((parameter) => live.has(parameter.name));
    const resultSlots = results.map((result) => slots.get(result.name)!);
    return (args) => {
      const variables = initial.slice();
      for (let i = 0; i < args.length; i++) {
        if (needed[i]) variables[i] = args[i];
        else release(args[i]);
      }
      try {
        run(variables);
        return resultSlots.map((slot, i) => {
          const value = variables[slot];
          if (value !== undefined) return retain(value);
          const message = `${name} ended without setting its result "${results[i].name}"`;
          throw locate(new ScriptError(message), module.script.source, results[i].at);
        });
      } finally {
        for (const value of variables) release(value);
      }
    };
  }
}
