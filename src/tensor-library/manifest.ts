// One entry for each function of templates/library, under the name of its file. The converter, the runtime and the
// exporter all read it, so it imports none of them: they hand their code to `implementations`, and the compiler checks it.

export interface Entry {
  /** The runtime has a native version, in runtime/intrinsics. */
  readonly intrinsic?: true;
  /** The exporter has a rule for it, in export/rules/library.ts, and does not trace its body. */
  readonly exportRule?: true;
  /** The library function that gives the gradients of its matrix parameters. */
  readonly backward?: string;
  /** A parameter with the batch in it that the body uses several times. Spark would compute it again for each use. */
  readonly rereads?: string;
  /** It drops rows of a frame, at which SystemDS fails if that is forced onto Spark. */
  readonly dropsFrameRows?: true;
}

const FILES = {
  attention: {
    rotary: { intrinsic: true, exportRule: true },
    attend_heads: {},
    attention: { intrinsic: true, exportRule: true },
    extend_cache: { intrinsic: true, exportRule: true },
    cached_attention: { intrinsic: true, exportRule: true },
  },
  axes: {
    strided_places: {},
    row_major_strides: {},
    permute: { intrinsic: true, exportRule: true },
    broadcast: { intrinsic: true, exportRule: true },
  },
  bits: {
    binary_exponent: {},
    check_bits: {},
    wide_bitwise: {},
    exact_remainder: {},
  },
  boxes: {
    box_corners: {},
    boxes_overlap: {},
    keep_apart: {},
    suppress_boxes: {},
  },
  determinants: {
    determinants: {},
  },
  hashing: {
    low_bits: {},
    times_32: {},
    rotate_32: {},
    fold_down: {},
    murmur_hash: {},
    utf8_bytes: {},
  },
  indexing: {
    flat_index: {},
    places_along: {},
    one_hot: { intrinsic: true },
    put_rows: { intrinsic: true },
    combine_cells: {},
    merge_rows: {},
    nonzero_places: {},
    running_sums: {},
    running_products: {},
  },
  inverses: {
    inverses: {},
  },
  layers: {
    embed: {},
    layer_norm: { intrinsic: true, rereads: 'X' },
    rms_norm: { intrinsic: true, rereads: 'X' },
    gelu: { intrinsic: true, rereads: 'X' },
    gelu_tanh: { intrinsic: true, rereads: 'X' },
    silu: { intrinsic: true, rereads: 'X' },
    quantize_dynamic: { rereads: 'X' },
  },
  lists: {
    matrix_at: {},
    move_last: {},
    drop_item: {},
    first_shape: {},
    join_matrix_rows: {},
    matrix_shapes: {},
    complete_shape: {},
    keep_list: {},
  },
  lookup: {
    find_numbers: { intrinsic: true },
    count_in_rows: { intrinsic: true },
  },
  neural: {
    standardize_rows: { intrinsic: true },
    rms_normalize_rows: { intrinsic: true },
    masked_softmax_rows: { intrinsic: true },
    unpack_bytes: {},
    multiply_quantized: { intrinsic: true },
  },
  numbers: {
    round_half_even: { intrinsic: true, rereads: 'X' },
    round_float: { exportRule: true, rereads: 'X' },
    round_float32: { intrinsic: true, exportRule: true },
    add_scaled: {},
    wrap_around: {},
    positive_zeros: {},
    erf: { intrinsic: true },
    check_exact: {},
    check_finite_exact: {},
    power: {},
  },
  predictors: {
    walk_trees: { intrinsic: true },
    leaf_ranges: {},
    add_in_float32: {},
    walk_small_trees: { intrinsic: true, rereads: 'X' },
    couple_pairs: {},
  },
  products: {
    multiply_rows: {},
    multiply_batches: { intrinsic: true },
    softmax_rows: { intrinsic: true },
    log_softmax_rows: {},
  },
  reductions: {
    sum_rows: { intrinsic: true },
    sum_columns: { intrinsic: true },
    mean_rows: { intrinsic: true },
    mean_columns: { intrinsic: true },
    or_identity: {},
  },
  rows: {
    multiply_in_rows: {},
    convolve_rows: { intrinsic: true, exportRule: true, rereads: 'X' },
  },
  sampling: {
    weigh_rows: {},
    weigh_columns: {},
    tap_matrix: {},
    mix_rows: {},
    mix_columns: {},
    mix_in_groups: {},
    largest_of_rows: {},
    cubic_kernel: {},
    add_windows: { intrinsic: true },
  },
  selection: {
    count_up: {},
    as_column: {},
    outer_sum: {},
    slice_rows: {},
    slice_columns: {},
    check_index: { rereads: 'index' },
    choose: { intrinsic: true },
    fill_where: { intrinsic: true },
    split_special: {},
    join_special: {},
    take_rows: { intrinsic: true, exportRule: true },
    take_columns: { intrinsic: true, exportRule: true, rereads: 'X' },
    take_in_groups: { intrinsic: true },
  },
  signal: {
    rotate_complex: {},
    fourier_radix: {},
    fourier_by_factors: {},
    fourier_by_chirp: {},
    fourier_rows: {},
    mel_filters: {},
  },
  sorting: {
    argmax_rows: { intrinsic: true, rereads: 'X' },
    top_columns: { intrinsic: true },
    sort_keys: {},
    unique_rows: {},
    merge_word_runs: {},
    word_ranks: {},
  },
  strings: {
    empty_frame: {},
    word_lengths: {},
    recode_words: {},
    find_words: { intrinsic: true },
    code_frame: {},
    spell: { intrinsic: true },
    join_frame_rows: { dropsFrameRows: true },
    frame_shapes: {},
  },
  text: {
    guard_cells: {},
    with_operands: {},
    lower_words: { intrinsic: true },
    upper_words: {},
    join_words: {},
    join_columns: { dropsFrameRows: true },
    match_words: {},
    rewrite_words: { intrinsic: true },
    count_marks: {},
    check_unmarked: { intrinsic: true },
    rewrite_and_split: { intrinsic: true, dropsFrameRows: true },
    split_words: { intrinsic: true, dropsFrameRows: true },
    parse_numbers: {},
  },
  windows: {
    window_places: {},
    pool_max: { intrinsic: true, exportRule: true },
    pool_sum: { intrinsic: true, exportRule: true },
    conv2d_groups: {},
    convolve: { intrinsic: true, exportRule: true },
  },
} as const satisfies Record<string, Record<string, Entry>>;

/** By the function's name. `file` has no folder and no extension. */
export const MANIFEST: ReadonlyMap<string, Entry & { readonly file: string }> = new Map(
  Object.entries(FILES).flatMap(([file, entries]) =>
    Object.entries<Entry>(entries).map(([name, entry]) => [name, { ...entry, file }] as const),
  ),
);

type Files = typeof FILES;
type Role = 'intrinsic' | 'exportRule';
type KeysWith<Entries, R extends Role> = {
  [Name in keyof Entries]: Entries[Name] extends Record<R, true> ? Name : never;
}[keyof Entries];
type NameWith<R extends Role> = { [File in keyof Files]: KeysWith<Files[File], R> }[keyof Files];

/** A table of the code for a role, by name. It compiles only if it has just the functions whose entries name that role. */
export function implementations<R extends Role, Table extends Record<NameWith<R>, unknown>>(
  _role: R,
  table: Table & Record<Exclude<keyof Table, NameWith<R>>, 'needs this role in tensor-library/manifest.ts'>,
): ReadonlyMap<string, Table[keyof Table]> {
  return new Map(Object.entries(table) as [string, Table[keyof Table]][]);
}
