import type { CaseResult, VerifyReport } from './index.ts';

/** The report in JUnit's XML, which CI services display. */
export function junitXml({ cases }: VerifyReport): string {
  const failures = cases.filter(({ status }) => status === 'mismatch').length;
  const errors = cases.filter(({ passed }) => !passed).length - failures;
  const time = cases.reduce((sum, { seconds }) => sum + seconds, 0).toFixed(3);
  const totals = `tests="${cases.length}" failures="${failures}" errors="${errors}" time="${time}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${totals}>`,
    `  <testsuite name="onnx2sysds verify" ${totals}>`,
    ...cases.map(testCase),
    '  </testsuite>',
    '</testsuites>',
    '',
  ].join('\n');
}

function testCase({ name, passed, status, message = '', notes, seconds, ...facts }: CaseResult): string {
  const { precision, cause, maxError, rounding } = facts;
  const start = `    <testcase classname="onnx2sysds" name="${escape(name)}" time="${seconds.toFixed(3)}"`;
  if (passed && cause === undefined && notes === undefined) return `${start}/>`;
  const properties = Object.entries({ precision, cause, maxError, relativeError: rounding?.relativeError })
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `        <property name="${key}" value="${value}"/>`);
  const tag = status === 'mismatch' ? 'failure' : 'error';
  const summary = escape(message.split('\n')[0]);
  return [
    `${start}>`,
    ...(properties.length > 0 ? ['      <properties>', ...properties, '      </properties>'] : []),
    ...(passed ? [] : [`      <${tag} type="${status}" message="${summary}">${escape(message)}</${tag}>`]),
    ...(notes ? [`      <system-out>${escape(notes.join('\n'))}</system-out>`] : []),
    '    </testcase>',
  ].join('\n');
}

// XML 1.0 cannot hold most control characters or a lone surrogate, not even as references.
function escape(text: string): string {
  return text
    .replace(/[^\P{Cc}\t\n\r]|[\p{Cs}\ufffe\uffff]/gu, '\ufffd')
    .replace(/[&<>"'\t\n\r]/g, (character) => `&#${character.charCodeAt(0)};`);
}
