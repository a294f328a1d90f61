/** Text files in the encodings that editors and spreadsheets save. */
import { isAscii, isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import { InputError } from '../errors.ts';
import { claimed } from '../memory.ts';
import { readStart } from './files.ts';
import { readUnpacked, type ByteCount } from './packed.ts';

/** Decodes the next bytes of a file. Empty bytes end it. */
type Decoder = (bytes: Buffer) => string;

/** Bytes that are no text. `before` is what precedes them in their chunk, so that the reader can tell the line. */
class Undecodable extends InputError {
  readonly before: string;

  constructor(message: string, before: string) {
    super(`${message}; save the file as UTF-8`);
    this.before = before;
  }
}

// Loaded only when a file needs it. Node 20's own TextDecoder takes Windows-1252 for Latin-1, and so loses € and ’.
const iconv = (): typeof import('iconv-lite') => createRequire(import.meta.url)('iconv-lite');

function wideDecoder(encoding: 'utf-16le' | 'utf-16be' | 'utf-32le' | 'utf-32be'): Decoder {
  const decoder = iconv().getDecoder(encoding);
  let size = 0;
  return (bytes) => {
    size += bytes.length;
    if (bytes.length > 0) return decoder.write(bytes);
    if (size % 2 === 1) throw new Undecodable(`its ${encoding.toUpperCase()} text is cut short`, '');
    return decoder.end() ?? '';
  };
}

function decodeUtf8(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  const text = bytes.toString();
  throw new Undecodable('it mixes UTF-8 with another encoding', text.slice(0, text.indexOf('\ufffd')));
}

/** What Western text does not hold: bytes without a meaning, UTF-8's accents and quotes, or a word in another script. */
const NOT_WINDOWS_1252 =
  /[\x81\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]|([\xa1-\xff])(?!\1)[\xa1-\xff]{4}/;

function decodeWindows1252(bytes: Buffer): string {
  const text = iconv().decode(bytes, 'windows-1252');
  const foreign = bytes.toString('latin1').search(NOT_WINDOWS_1252);
  if (foreign < 0) return text;
  throw new Undecodable('it is neither UTF-8 nor Windows-1252', text.slice(0, foreign));
}

/** UTF-8 or Windows-1252, as the first run of bytes beyond ASCII shows. */
function narrowDecoder(): Decoder {
  let decode: Decoder | undefined;
  let held = Buffer.alloc(0);
  return (bytes) => {
    const all = held.length > 0 ? Buffer.concat([held, bytes]) : bytes;
    // The last bytes may be part of a character, so they wait for an ASCII byte or the end.
    const end = bytes.length === 0 ? all.length : all.findLastIndex((byte) => byte < 0x80) + 1;
    const whole = all.subarray(0, end);
    held = Buffer.from(all.subarray(end));
    if (isAscii(whole)) return whole.toString('latin1');
    decode ??= isUtf8(Buffer.from(/[\x80-\xff]+/.exec(whole.toString('latin1'))![0], 'latin1'))
      ? decodeUtf8
      : decodeWindows1252;
    return decode(whole);
  };
}

/** By the byte-order mark, or without one by the zero bytes that ASCII characters have in UTF-16. */
function decoderFor(start: Buffer): Decoder {
  const mark = start.toString('hex', 0, 4);
  if (mark === 'fffe0000' || mark === '0000feff') return wideDecoder(mark === 'fffe0000' ? 'utf-32le' : 'utf-32be');
  if (/^(?:fffe|(?!00)..00)/.test(mark)) return wideDecoder('utf-16le');
  return /^(?:feff|00(?!00)..)/.test(mark) ? wideDecoder('utf-16be') : narrowDecoder();
}

/** Streams a text file in pieces, without its byte-order mark and with every line break as `\n`. */
function* readText(file: string, onBytes?: ByteCount): Generator<string> {
  let atStart = true;
  let afterReturn = false;
  function normalized(text: string): string {
    if (text === '') return text;
    // A chunk may end between the two characters of a line break.
    const skipped = (atStart && text[0] === '\ufeff') || (afterReturn && text[0] === '\n');
    [atStart, afterReturn] = [false, text.endsWith('\r')];
    const rest = text.slice(Number(skipped));
    return rest.includes('\r') ? rest.replaceAll('\r\n', '\n').replaceAll('\r', '\n') : rest;
  }
  try {
    let decode: Decoder | undefined;
    for (const chunk of readUnpacked(file, onBytes)) yield normalized((decode ??= decoderFor(chunk))(chunk));
    if (decode) yield normalized(decode(Buffer.alloc(0)));
  } catch (error) {
    if (error instanceof Undecodable) yield normalized(error.before);
    throw error;
  }
}

/** Streams the lines of a text file, many at a time. An encoding error names its line. */
export function* readLines(file: string, onBytes?: ByteCount): Generator<string[]> {
  let rest = '';
  let count = 0;
  try {
    for (const text of readText(file, onBytes)) {
      const lines = text.split('\n');
      lines[0] = claimed(rest + lines[0]);
      rest = lines.pop()!;
      count += lines.length;
      yield lines;
    }
  } catch (error) {
    throw error instanceof Undecodable ? new InputError(`line ${count + 1}: ${error.message}`) : error;
  }
  if (rest !== '') yield [rest];
}

/** Streams a text file in runs of whole lines, each with its `\n`. */
export function* readLineRuns(file: string, onBytes?: ByteCount): Generator<string> {
  let rest = '';
  try {
    for (const text of readText(file, onBytes)) {
      const end = text.lastIndexOf('\n') + 1;
      if (end > 0) yield rest + text.slice(0, end);
      rest = end > 0 ? text.slice(end) : claimed(rest + text);
    }
  } catch (error) {
    // Lines are counted only now, so that good files do not pay for it.
    if (error instanceof Undecodable) for (const lines of readLines(file)) lines.length = 0;
    throw error;
  }
  if (rest !== '') yield `${rest}\n`;
}

/** All of a short file, such as a script, without its byte-order mark and with every line break as `\n`. */
export function readWholeText(file: string): string {
  let whole = '';
  try {
    for (const text of readText(file)) whole = claimed(whole + text);
  } catch (error) {
    throw error instanceof Undecodable ? new InputError(`line ${whole.split('\n').length}: ${error.message}`) : error;
  }
  return whole;
}

/** Whether a file begins with this ASCII text in any of the encodings. It need not be a text file. */
export function startsWithText(file: string, ascii: string): boolean {
  const start = readStart(file, 4 * (ascii.length + 1)).toString('latin1');
  return start.replace(/^\xef\xbb\xbf|\xff\xfe|\xfe\xff|\0/g, '').startsWith(ascii);
}
