#!/usr/bin/env node
import { start } from '../dist/cli-main.js';

process.exitCode = await start();
