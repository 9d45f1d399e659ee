import { setImmediate as nextTurn } from 'node:timers/promises';
import { Parser } from 'saxen';
import { InputError } from '../../errors.js';
import { nestedTooDeeply } from '../../json.js';
import { LIMITS } from '../../limits.js';
import { byteSize } from '../../wording.js';

/** The value of one of an element's attributes. */
export type AttributeReader = (name: string) => string | undefined;

/** `path` has the names of the open elements, the innermost last. No name has its namespace's prefix. */
export interface XmlVisitor {
  open?(path: readonly string[], attribute: AttributeReader): void;
  text?(path: readonly string[], text: string): void;
  close?(path: readonly string[]): void;
}

/** Reads XML of any size as a stream. It expands no entity that the document itself defines. */
export async function visitXml(
  location: string,
  chunks: AsyncIterable<string> | Iterable<string>,
  visitor: XmlVisitor,
): Promise<void> {
  const path: string[] = [];
  let sinceLastTag = 0;
  const parser = new Parser()
    .on('openTag', (name, readAttributes, decode) => {
      sinceLastTag = 0;
      if (path.push(withoutPrefix(name)) > LIMITS.documentDepth) throw nestedTooDeeply(location);
      visitor.open?.(path, (wanted) => {
        const attributes = readAttributes();
        const key =
          wanted in attributes ? wanted : Object.keys(attributes).find((key) => withoutPrefix(key) === wanted);
        return key === undefined ? undefined : decodeEntities(attributes[key], decode);
      });
    })
    .on('closeTag', () => {
      visitor.close?.(path);
      path.pop();
    })
    .on('text', (text, decode) => visitor.text?.(path, decodeEntities(text, decode)))
    .on('cdata', (text) => visitor.text?.(path, text))
    .on('error', ({ message }) => {
      throw new InputError(`${location} is not valid XML (${message}). Save or export it again.`);
    });
  for await (const chunk of chunks) {
    // The parser keeps an unfinished tag or text, and reads it again with every chunk.
    if (sinceLastTag > LIMITS.lineBytes)
      throw new InputError(
        `${location} has an element that is longer than the limit of ${byteSize(LIMITS.lineBytes)}. Check that it is the right file.`,
      );
    sinceLastTag += chunk.length;
    parser.write(chunk);
    // A signal's handler can run only between turns of the event loop.
    await nextTurn();
  }
  parser.end();
}

// The parser cuts a character's number to 16 bits, which changes emoji and rare Chinese characters.
function decodeEntities(text: string, decode: (text: string) => string): string {
  if (!text.includes('&')) return text;
  return text.replace(/&#?(\w+);/g, (entity, name: string) => {
    const code = entity[1] === '#' ? Number(`0${name}`) : 0;
    return code > 0xffff && code <= 0x10ffff ? String.fromCodePoint(code) : decode(entity);
  });
}

function withoutPrefix(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}
