;; fault: error
;; Traps in a function whose name, read as a C++ symbol, expands to gigabytes.
(module
  (func $bomb (@name "_Z1f1AIiiES_IS0_S0_ES_IS1_S1_ES_IS2_S2_ES_IS3_S3_ES_IS4_S4_ES_IS5_S5_ES_IS6_S6_ES_IS7_S7_ES_IS8_S8_ES_IS9_S9_ES_ISA_SA_ES_ISB_SB_ES_ISC_SC_ES_ISD_SD_ES_ISE_SE_ES_ISF_SF_ES_ISG_SG_ES_ISH_SH_ES_ISI_SI_ES_ISJ_SJ_ES_ISK_SK_ES_ISL_SL_ES_ISM_SM_ES_ISN_SN_ES_ISO_SO_ES_ISP_SP_ES_ISQ_SQ_ES_ISR_SR_ES_ISS_SS_ES_IST_ST_E")
    (i32.store (i32.const -4) (i32.const 1)))
  (func (export "tollbar_call:attack") (param i32 i32) (result i64)
    (call $bomb)
    unreachable)

  (memory (export "memory") 1)
  (data (i32.const 0) "\01\00\04good\00\10\01\02ok\00" "\00\01" "\01\00\06attack\00\10\00")
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024)
  (func (export "tollbar_describe:good") (result i64) i64.const 14)
  (func (export "tollbar_call:good") (param i32 i32) (result i64) i64.const 0xe_00000002)
  (func (export "tollbar_describe:attack") (result i64) i64.const 0x10_0000000c))
