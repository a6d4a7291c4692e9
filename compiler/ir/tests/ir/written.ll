target datalayout = "e-m:e-i64:64-i128:128-n8:16:32:64-S128"
target triple = "x86_64-unknown-linux-gnu"

%"pair<a, b>" = type { i8, [3 x i64] }

@text = private unnamed_addr constant [4 x i8] c"a\22\\\00", align 1
@table = internal thread_local(initialexec) global <{ i16, [2 x i8], ptr, i32 }> <{ i16 -2, [2 x i8] undef, ptr getelementptr inbounds nuw (i8, ptr @text, i64 3), i32 trunc (i64 sub (i64 ptrtoint (ptr @text to i64), i64 ptrtoint (ptr @table to i64)) to i32) }>, section ".tdata", align 8, !dbg !9
@"\01other name" = unnamed_addr alias i64 (ptr, i64), ptr @flow

define i64 @flow(ptr noundef byval([24 x i8]) align 8 %0, i64 range(i64 0, 9) %1) personality ptr @flow !dbg !1 {
    #dbg_value(i64 %1, !4, !DIExpression(DW_OP_LLVM_fragment, 64, 64), !3)
  %3 = getelementptr inbounds %"pair<a, b>", ptr %0, i64 -1, i32 1, i64 %1, !dbg !3
  %4 = invoke fastcc noundef i64 @"\01other name"(ptr nonnull %3, i64 1) #1
          to label %5 unwind label %6, !dbg !3

5:                                                ; preds = %2, %5
  %next = phi i64 [ %4, %2 ], [ 7, %5 ], [ 8, %6 ]
  switch i64 %next, label %5 [
    i64 -1, label %done
  ], !dbg !3

6:
  %7 = landingpad { ptr, i32 }
          cleanup
  br label %5

done:
  ret i64 %next
}

define <2 x i1> @lanes(<2 x i8> %v) {
start:
  %a = shufflevector <2 x i8> %v, <2 x i8> splat (i8 -1), <2 x i32> <i32 3, i32 poison>
  %b = icmp samesign ult <2 x i8> %a, zeroinitializer
  %c = va_arg ptr null, i32, !dbg !3
  ret <2 x i1> %b
}

declare extern_weak i32 @optional()

!0 = !DIFile(filename: "src/a, b.rs", directory: "C:\\work")
!1 = distinct !DISubprogram(name: "flow", linkageName: "_ZN1a4flow17h0123456789abcdefE", file: !0, line: 10)
!2 = !DILocation(line: 12, column: 5, scope: !1)
!3 = !DILocation(line: 3, column: 9, scope: !10, inlinedAt: !2)
!4 = !DILocalVariable(name: "n", arg: 2, scope: !1, file: !0, line: 10, type: !5)
!5 = !DICompositeType(tag: DW_TAG_structure_type, name: "Node", size: 128, elements: !6)
!6 = !{!7}
!7 = !DIDerivedType(tag: DW_TAG_member, name: "__1", baseType: !8, size: 64, offset: 64)
!8 = !DIDerivedType(tag: DW_TAG_pointer_type, baseType: !5, size: 64)
!9 = !DIGlobalVariableExpression(var: !12, expr: !DIExpression())
!10 = distinct !DILexicalBlock(scope: !11, file: !0, line: 2)
!11 = distinct !DISubprogram(name: "helper", file: !0, line: 1)
!12 = distinct !DIGlobalVariable(name: "TABLE", file: !0, line: 1, type: !5)
