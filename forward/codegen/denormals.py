"""Kernels that make a thread treat denormal numbers as zero, and undo that.

A wave's front is a wide band of denormals, which x86 processors handle slowly. Elsewhere these
kernels do nothing.
"""

import platform

_FLUSH_TO_ZERO_AND_DENORMALS_ARE_ZERO = 0x8040
_X86 = f"""
declare void @llvm.x86.sse.stmxcsr(i8*)
declare void @llvm.x86.sse.ldmxcsr(i8*)
define void @flush_denormals(i64 %saved) {{
  %old = inttoptr i64 %saved to i8*
  call void @llvm.x86.sse.stmxcsr(i8* %old)
  %word = bitcast i8* %old to i32*
  %flags = load i32, i32* %word
  %flushing = or i32 %flags, {_FLUSH_TO_ZERO_AND_DENORMALS_ARE_ZERO}
  %local = alloca i32
  store i32 %flushing, i32* %local
  %new = bitcast i32* %local to i8*
  call void @llvm.x86.sse.ldmxcsr(i8* %new)
  ret void
}}
define void @restore_denormals(i64 %saved) {{
  %old = inttoptr i64 %saved to i8*
  call void @llvm.x86.sse.ldmxcsr(i8* %old)
  ret void
}}
"""
_ELSEWHERE = """
define void @flush_denormals(i64 %saved) { ret void }
define void @restore_denormals(i64 %saved) { ret void }
"""


def denormal_kernels() -> str:
    """LLVM source. Both functions take the address of four bytes that keep the former mode."""
    return _X86 if platform.machine().lower() in ("x86_64", "amd64") else _ELSEWHERE
