#!/usr/bin/env node
import { runProgram } from './program';

void runProgram(process.argv.slice(2), { environment: process.env, entry: __filename });
